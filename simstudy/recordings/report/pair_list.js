// A paged list of correlograms. Users' names reach the page only through textContent.
(() => {
  "use strict";
  const PAGE = 8, UNKNOWN = 255, HEIGHT = 150;
  const BARS = "#c7c7c7", DEAD = "#f9f4b3", BACKGROUND = "#0072B2", FITTED = "#D55E00";
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");

  function bytes(text) {
    const raw = atob(text), out = new Uint8Array(raw.length);
    for (let k = 0; k < raw.length; k++) out[k] = raw.charCodeAt(k);
    return out;
  }

  function unpack(packed) {
    const heights = bytes(packed.heights), scales = new Float32Array(bytes(packed.scales).buffer);
    return row => Array.from(
      heights.subarray(row * packed.length, (row + 1) * packed.length),
      height => (height === UNKNOWN ? NaN : height * scales[row]));
  }

  function add(parent, tag, text = "", attributes = {}) {
    const drawn = tag === "svg" || parent instanceof SVGElement;
    const node = drawn
      ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    node.textContent = text;
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    return parent.appendChild(node);
  }

  function roundStep(most) {
    const power = 10 ** Math.floor(Math.log10(most));
    return [5, 2, 1].map(k => k * power).find(step => step <= most);
  }

  function plot(parent, width, counts, step, label, dead = 0, fit = null) {
    const svg = add(parent, "svg", "", {
      viewBox: `0 0 ${width} ${HEIGHT}`, width, role: "img", "aria-label": label, "font-size": 11 });
    const reach = (counts.length * step) / 2, left = 40, right = width - 8, floor = HEIGHT - 32;
    const inView = k => Math.abs(fit.lags[k]) <= reach;
    const curves = fit ? fit.curves.map(curve => curve.map((v, k) => (inView(k) ? v : NaN))) : [];
    const top = Math.max(1, ...counts, ...curves.flat().filter(Number.isFinite));
    const x = lag => (left + ((lag + reach) / (2 * reach)) * (right - left)).toFixed(1);
    const y = count => (floor - (count / top) * (floor - 8)).toFixed(1);
    const path = (d, style) => add(svg, "path", "", { d, fill: "none", ...style });

    if (dead) path(`M${x(-dead)} 8H${x(dead)}V${floor}H${x(-dead)}`, { fill: DEAD });
    const bars = counts.map((count, k) => `V${y(count)}H${x((k + 1) * step - reach)}`).join("");
    path(`M${left} ${floor}${bars}V${floor}`, { fill: BARS, class: "bars" });
    if (fit) {
      const point = (v, k) => `${x(fit.lags[k])} ${y(v)}`;
      const line = curve => curve.map(
        (v, k) => (isNaN(v) ? "" : (isNaN(curve[k - 1]) ? "M" : "L") + point(v, k))).join("");
      const dots = curves[0].map((v, k) => (isNaN(v) ? "" : `M${point(v, k)}h0`)).join("");
      path(dots, { stroke: "#000", "stroke-width": 3, "stroke-linecap": "round" });
      path(line(curves[2]), { stroke: FITTED, "stroke-width": 1.6, class: "fitted" });
      path(line(curves[1]), { stroke: BACKGROUND, "stroke-width": 1.6 });
    }
    let axes = `M${left} 8V${floor}H${right}`;
    const across = roundStep(reach / (width > 300 ? 4 : 1.2)), up = Math.max(1, roundStep(top / 1.5));
    for (let k = -Math.floor(reach / across); k * across <= reach; k++) {
      axes += `M${x(k * across)} ${floor}v4`;
      const text = +(k * across).toPrecision(6);
      add(svg, "text", text, { x: x(k * across), y: floor + 15, "text-anchor": "middle" });
    }
    for (let count = 0; count <= top; count += up) {
      axes += `M${left} ${y(count)}h-3`;
      add(svg, "text", count, { x: left - 5, y: y(count), dy: 4, "text-anchor": "end" });
    }
    path(axes, { stroke: "#333" });
    add(svg, "text", label, { x: (left + right) / 2, y: HEIGHT - 3, "text-anchor": "middle" });
  }

  const [cross, own, fitted] = [data.cross, data.own, data.fit].map(unpack);
  const close = data.close && unpack(data.close);

  function fitOf(row) {
    const edges = data.grids[data.grid[row]], values = fitted(row), cells = data.fit.length / 3;
    return edges && {
      lags: edges.slice(1).map((edge, k) => (edge + edges[k]) / 2),
      curves: [0, 1, 2].map(k => values.slice(k * cells, k * cells + edges.length - 1)),
    };
  }

  function card(parent, row) {
    const ends = [data.pre[row], data.post[row]], status = data.status[row];
    const box = add(parent, "div", "", { class: status === "ok" ? "pair" : "pair flagged" });
    const head = add(box, "div");
    add(head, "strong", ends.map(unit => data.units[unit]).join(" → "));
    const [here, there] = ends.map(unit => data.electrodes[unit]);
    const where = !here || !there ? ""
      : here === there ? `; both on electrode ${here}` : `; electrodes ${here} and ${there}`;
    add(head, "span", ` ${data.verdict[row]}${where}`);
    const reason = data.reasons[status];
    if (reason) add(box, "p", `${reason[0].toUpperCase()}${reason.slice(1)}.`);
    const plots = add(box, "div"), ms = step => `spikes per ${+step.toPrecision(2)} ms`;
    plot(plots, close ? 420 : 600, cross(row), data.cross.step,
      `post after pre (ms); ${ms(data.cross.step)}`, data.dead[row], fitOf(row));
    if (close) plot(plots, 190, close(row), data.close.step, ms(data.close.step), data.dead[row]);
    ends.forEach((unit, k) => plot(plots, 175, own(unit), data.own.step,
      `${k ? "post" : "pre"}: ${data.spikes[unit].toLocaleString("en")} spikes`));
  }

  const all = data.pre.map((_, row) => row);
  const kinds = new Map([
    ["all", () => true],
    ["selected", row => data.selected[row]],
    ...[...new Set(data.status)].filter(status => status !== "ok")
      .map(status => [status, row => data.status[row] === status]),
  ]);
  const controls = add(root, "div", "", { class: "controls" });
  const kind = add(add(controls, "label", "pairs"), "select");
  for (const [name, test] of kinds) {
    add(kind, "option", `${name} (${all.filter(test).length.toLocaleString("en")})`, { value: name });
  }
  const [pre, post] = ["pre", "post"].map(
    name => add(add(controls, "label", name), "input", "", { type: "search", name }));
  const [back, next] = ["Previous", "Next"].map(text => add(controls, "button", text));
  const place = add(controls, "span"), key = add(root, "p"), list = add(root, "div");
  for (const [mark, colour, words, shown] of [
    ["■", BARS, "all pairs of spikes", true],
    ["•", "#000", "those modelled", data.grids.length],
    ["━", FITTED, "with the response", data.grids.length],
    ["━", BACKGROUND, "background", data.grids.length],
    ["■", DEAD, "dead time", data.dead.some(Boolean)],
  ]) {
    if (!shown) continue;
    add(key, "span", mark, { style: `color: ${colour}` });
    add(key, "span", ` ${words}`, { style: "margin-right: 1rem" });
  }

  // A whole name finds that unit alone, and anything else the names that contain it.
  function finder(input) {
    const text = input.value.trim(), whole = data.units.includes(text);
    return unit => (whole ? data.units[unit] === text : data.units[unit].includes(text));
  }

  let first = 0;
  function show(from) {
    const isPre = finder(pre), isPost = finder(post);
    const fits = (a, b) => isPre(a) && isPost(b);
    // An artefact is listed once, so it is found in either order.
    const rows = all.filter(kinds.get(kind.value)).filter(row => fits(data.pre[row], data.post[row])
      || (!data.selected[row] && fits(data.post[row], data.pre[row])));
    const page = rows.slice(first = from, from + PAGE);
    list.replaceChildren();
    page.forEach(row => card(list, row));
    place.textContent = rows.length
      ? `${first + 1}–${first + page.length} of ${rows.length.toLocaleString("en")}`
      : "No such pair is selected or suspect.";
    back.disabled = !first;
    next.disabled = first + PAGE >= rows.length;
  }
  for (const control of [kind, pre, post]) control.addEventListener("input", () => show(0));
  back.addEventListener("click", () => show(first - PAGE));
  next.addEventListener("click", () => show(first + PAGE));
  show(0);
})();
