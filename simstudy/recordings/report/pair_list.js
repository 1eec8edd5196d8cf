// A table of connections and a paged list of correlograms, from the data of pair_list.py.
// Users' names reach the page only through textContent.
(() => {
  "use strict";
  const PAIRS_PER_PAGE = 8;
  const UNKNOWN_HEIGHT = 255;
  // A plot's height, and the edges of the area inside its axes, in pixels.
  const HEIGHT = 150, TOP = 8, BOTTOM = HEIGHT - 32, LEFT = 40, RIGHT_MARGIN = 8;
  const COLOUR = {
    bars: "#c7c7c7", counted: "#000", fitted: "#D55E00", background: "#0072B2", dead: "#f9f4b3",
  };
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");

  // Reading the data.

  function decodeBase64(text) {
    const raw = atob(text);
    const bytes = new Uint8Array(raw.length);
    for (let k = 0; k < raw.length; k++) bytes[k] = raw.charCodeAt(k);
    return bytes;
  }

  // Return a function that gives one row of a matrix that pair_list.py packed.
  function unpack(packed) {
    const heights = decodeBase64(packed.heights);
    const scales = new Float32Array(decodeBase64(packed.scales).buffer);
    return row => Array.from(
      heights.subarray(row * packed.length, (row + 1) * packed.length),
      height => (height === UNKNOWN_HEIGHT ? NaN : height * scales[row]));
  }

  const crossCounts = unpack(data.cross);
  const closeCounts = data.close && unpack(data.close);
  const autoCounts = unpack(data.own);
  const fitValues = unpack(data.fit);

  // Return a pair's lags and the model's three curves over them, or null if it was not fitted.
  function fitOf(row) {
    const edges = data.grids[data.grid[row]];
    if (!edges) return null;
    const lags = edges.slice(1).map((edge, k) => (edge + edges[k]) / 2);
    const values = fitValues(row);
    const stride = data.fit.length / 3;
    const curve = k => values.slice(k * stride, k * stride + lags.length);
    return { lags, counted: curve(0), background: curve(1), fitted: curve(2) };
  }

  // Drawing.

  // Append an HTML or SVG element to `parent`, and return it.
  function add(parent, tag, text = "", attributes = {}) {
    const isSvg = tag === "svg" || parent instanceof SVGElement;
    const node = isSvg
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    node.textContent = text;
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    return parent.appendChild(node);
  }

  function addPath(svg, d, style) {
    add(svg, "path", "", { d, fill: "none", ...style });
  }

  // Return the largest of 1, 2 or 5 times a power of ten that is at most `most`.
  function roundStep(most) {
    const power = 10 ** Math.floor(Math.log10(most));
    return [5, 2, 1].map(k => k * power).find(step => step <= most);
  }

  // Return a fit whose curves are NaN at the lags beyond `reach`.
  function cropFit(fit, reach) {
    const crop = curve => curve.map((value, k) => (Math.abs(fit.lags[k]) <= reach ? value : NaN));
    return {
      lags: fit.lags,
      counted: crop(fit.counted),
      background: crop(fit.background),
      fitted: crop(fit.fitted),
    };
  }

  function drawFit(svg, fit, { x, y }) {
    // The SVG commands for the values that are known. `command` gives those for one point.
    const trace = (curve, command) => curve
      .map((value, k) => (isNaN(value) ? "" : command(`${x(fit.lags[k])} ${y(value)}`, k)))
      .join("");
    const line = curve => trace(curve, (point, k) => (isNaN(curve[k - 1]) ? "M" : "L") + point);
    const dots = trace(fit.counted, point => `M${point}h0`);
    addPath(svg, dots, { stroke: COLOUR.counted, "stroke-width": 3, "stroke-linecap": "round" });
    addPath(svg, line(fit.fitted), { stroke: COLOUR.fitted, "stroke-width": 1.6, class: "fitted" });
    addPath(svg, line(fit.background), { stroke: COLOUR.background, "stroke-width": 1.6 });
  }

  function drawAxes(svg, label, { x, y, width, right, reach, highest }) {
    let lines = `M${LEFT} ${TOP}V${BOTTOM}H${right}`;
    const lagStep = roundStep(reach / (width > 300 ? 4 : 1.2));
    for (let k = -Math.floor(reach / lagStep); k * lagStep <= reach; k++) {
      const lag = k * lagStep;
      lines += `M${x(lag)} ${BOTTOM}v4`;
      const place = { x: x(lag), y: BOTTOM + 15, "text-anchor": "middle" };
      add(svg, "text", Number(lag.toPrecision(6)), place);
    }
    const countStep = Math.max(1, roundStep(highest / 1.5));
    for (let count = 0; count <= highest; count += countStep) {
      lines += `M${LEFT} ${y(count)}h-3`;
      add(svg, "text", count, { x: LEFT - 5, y: y(count), dy: 4, "text-anchor": "end" });
    }
    addPath(svg, lines, { stroke: "#333" });
    add(svg, "text", label, { x: (LEFT + right) / 2, y: HEIGHT - 3, "text-anchor": "middle" });
  }

  // Draw `counts` as bars of `step` ms around lag 0, with any dead time (in ms) and fit.
  function drawCorrelogram(parent, { width, counts, step, label, dead = 0, fit = null }) {
    const svg = add(parent, "svg", "", {
      viewBox: `0 0 ${width} ${HEIGHT}`, width, role: "img", "aria-label": label, "font-size": 11,
    });
    const reach = (counts.length * step) / 2;
    const right = width - RIGHT_MARGIN;
    const shown = fit && cropFit(fit, reach);
    const modelled = shown ? [...shown.counted, ...shown.background, ...shown.fitted] : [];
    const highest = Math.max(1, ...counts, ...modelled.filter(Number.isFinite));
    const x = lag => (LEFT + ((lag + reach) / (2 * reach)) * (right - LEFT)).toFixed(1);
    const y = count => (BOTTOM - (count / highest) * (BOTTOM - TOP)).toFixed(1);

    if (dead) {
      addPath(svg, `M${x(-dead)} ${TOP}H${x(dead)}V${BOTTOM}H${x(-dead)}`, { fill: COLOUR.dead });
    }
    const bars = counts.map((count, k) => `V${y(count)}H${x((k + 1) * step - reach)}`).join("");
    addPath(svg, `M${LEFT} ${BOTTOM}${bars}V${BOTTOM}`, { fill: COLOUR.bars, class: "bars" });
    if (shown) drawFit(svg, shown, { x, y });
    drawAxes(svg, label, { x, y, width, right, reach, highest });
  }

  function describeElectrodes(pre, post) {
    const ofPre = data.electrodes[pre];
    const ofPost = data.electrodes[post];
    if (!ofPre || !ofPost) return "";
    if (ofPre === ofPost) return `; both on electrode ${ofPre}`;
    return `; electrodes ${ofPre} and ${ofPost}`;
  }

  // Draw one pair: its names, the decision on it, and its correlograms.
  function drawPair(parent, row) {
    const pre = data.pre[row];
    const post = data.post[row];
    const status = data.status[row];
    const card = add(parent, "div", "", { class: status === "ok" ? "pair" : "pair flagged" });
    const heading = add(card, "div");
    add(heading, "strong", `${data.units[pre]} → ${data.units[post]}`);
    add(heading, "span", ` ${data.verdict[row]}${describeElectrodes(pre, post)}`);
    const reason = data.reasons[status];
    if (reason) add(card, "p", `${reason[0].toUpperCase()}${reason.slice(1)}.`);

    const plots = add(card, "div");
    const perStep = step => `spikes per ${Number(step.toPrecision(2))} ms`;
    drawCorrelogram(plots, {
      width: closeCounts ? 420 : 600,
      counts: crossCounts(row),
      step: data.cross.step,
      label: `post after pre (ms); ${perStep(data.cross.step)}`,
      dead: data.dead[row],
      fit: fitOf(row),
    });
    if (closeCounts) {
      drawCorrelogram(plots, {
        width: 190,
        counts: closeCounts(row),
        step: data.close.step,
        label: perStep(data.close.step),
        dead: data.dead[row],
      });
    }
    for (const [side, unit] of [["pre", pre], ["post", post]]) {
      drawCorrelogram(plots, {
        width: 175,
        counts: autoCounts(unit),
        step: data.own.step,
        label: `${side}: ${data.spikes[unit].toLocaleString("en")} spikes`,
      });
    }
  }

  function drawLegend(parent) {
    const entry = (mark, colour, words) => {
      add(parent, "span", mark, { style: `color: ${colour}` });
      add(parent, "span", ` ${words}`, { style: "margin-right: 1rem" });
    };
    entry("■", COLOUR.bars, "all pairs of spikes");
    if (data.grids.length) {
      entry("•", COLOUR.counted, "those modelled");
      entry("━", COLOUR.fitted, "with the response");
      entry("━", COLOUR.background, "background");
    }
    if (data.dead.some(Boolean)) entry("■", COLOUR.dead, "dead time");
  }

  // Choosing the pairs.

  const allRows = data.pre.map((_, row) => row);
  const controls = add(root, "div", "", { class: "controls" });

  // Add a menu of named tests of rows, without those that no row passes. Return the chosen test.
  function addMenu(name, tests) {
    const menu = add(add(controls, "label", name), "select", "", { name });
    for (const [text, test] of tests) {
      const count = allRows.filter(test).length;
      if (count) add(menu, "option", `${text} (${count.toLocaleString("en")})`, { value: text });
    }
    return row => tests.get(menu.value)(row);
  }

  const statuses = [...new Set(data.status)].filter(status => status !== "ok");
  const isOfKind = addMenu("pairs", new Map([
    ["all", () => true],
    ["selected", row => data.selected[row]],
    ["flagged", row => data.status[row] !== "ok"],
    ...statuses.map(status => [status, row => data.status[row] === status]),
  ]));
  const isOfSign = addMenu("sign", new Map([
    ["any", () => true],
    ["excitatory", row => data.sign[row] > 0],
    ["inhibitory", row => data.sign[row] < 0],
  ]));
  const searchBox = name => add(add(controls, "label", name), "input", "", { type: "search", name });
  const preBox = searchBox("pre");
  const postBox = searchBox("post");
  const previousButton = add(controls, "button", "Previous");
  const nextButton = add(controls, "button", "Next");
  const position = add(controls, "span");
  const table = add(add(root, "div", "", { class: "scrolling" }), "table");
  const header = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");
  const tableNote = add(root, "p");
  drawLegend(add(root, "p"));
  const list = add(root, "div");

  // Return a test of units. A whole name finds that unit alone, and any other text the names that
  // contain it.
  function unitFilter(box) {
    const text = box.value.trim();
    if (data.units.includes(text)) return unit => data.units[unit] === text;
    return unit => data.units[unit].includes(text);
  }

  function rowsOfUnits() {
    const isPre = unitFilter(preBox);
    const isPost = unitFilter(postBox);
    // An artefact is listed once, so it is found in either order.
    return allRows.filter(row => (isPre(data.pre[row]) && isPost(data.post[row]))
      || (!data.selected[row] && isPre(data.post[row]) && isPost(data.pre[row])));
  }

  let chosen = [], firstShown = 0, nHidden = 0;
  let sortColumn = -1, direction = 1;

  // Filter and sort the pairs, and show them. Those with no value to sort by have rank 0, and go last.
  function choose() {
    const rank = row => direction * data.ranks[row]?.[sortColumn] || Number.MAX_SAFE_INTEGER;
    const named = rowsOfUnits();
    chosen = named.filter(row => isOfKind(row) && isOfSign(row)).sort((a, b) => rank(a) - rank(b));
    nHidden = named.length - chosen.length;
    const connections = chosen.filter(row => data.selected[row]);
    body.replaceChildren();
    for (const row of connections.slice(0, data.max_rows)) {
      const line = add(body, "tr");
      for (const text of data.cells[row]) add(line, "td", text);
      line.addEventListener("click", () => showFrom(chosen.indexOf(row)));
    }
    tableNote.textContent =
      `The table has ${body.children.length} of the ${data.cells.length} selected connections.`;
    showFrom(0);
  }

  function showFrom(first) {
    firstShown = Math.max(first, 0);
    const page = chosen.slice(firstShown, firstShown + PAIRS_PER_PAGE);
    list.replaceChildren();
    for (const row of page) drawPair(list, row);
    const range = `${firstShown + 1}–${firstShown + page.length}`;
    const sentences = [
      page.length && `${range} of ${chosen.length.toLocaleString("en")}.`,
      nHidden && `The menus hide ${nHidden.toLocaleString("en")}.`,
    ];
    position.textContent = sentences.filter(Boolean).join(" ")
      || (data.is_complete ? "No such pair is selected or suspect." : "No such pair is listed here.");
    previousButton.disabled = firstShown === 0;
    nextButton.disabled = firstShown + PAIRS_PER_PAGE >= chosen.length;
  }

  data.header.forEach((text, column) => {
    const heading = add(header, "th");
    add(heading, "button", text).addEventListener("click", () => {
      direction = column === sortColumn ? -direction : 1;
      sortColumn = column;
      for (const other of header.children) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      choose();
    });
  });
  controls.addEventListener("input", choose);
  previousButton.addEventListener("click", () => showFrom(firstShown - PAIRS_PER_PAGE));
  nextButton.addEventListener("click", () => showFrom(firstShown + PAIRS_PER_PAGE));
  choose();
})();
