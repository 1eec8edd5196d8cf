// The explorer of report.html. It draws rows of the study's tables, and never averages them.
(() => {
  "use strict";
  const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000", "#999"];
  const MAX_PANELS = 12, MAX_SERIES = 24, MAX_LISTED = 40, MAX_BARS = 2000, BANDS = 4;
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");

  const unpack = (text, rows) => text === undefined ? new Float32Array(rows)
    : new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const number = (x, digits = 4) => Number.isNaN(x) ? "" : String(Number(x.toPrecision(digits)));
  // Plotly reads tags and %{...} in its labels, and users' text must stay text.
  const inert = (text) => String(text).replace(/[&<>%$]/g, (c) => `&#${c.charCodeAt(0)};`);
  const element = (tag, parent, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const hasWebGl = () => !!document.createElement("canvas").getContext("webgl");

  for (const table of Object.values(data.tables)) {
    for (const key of table.keys) key.codes = unpack(key.codes);
  }
  const choices = element("div", root, {className: "controls"});
  const filters = element("div", root, {className: "controls"});
  const chart = element("div", root, {id: "explorer-chart"});
  const caption = element("p", root, {id: "explorer-caption"});
  const buttons = element("div", root, {className: "controls"});
  const state = {measure: data.measures[0].name, filters: {}}, chosen = {};
  let shown = null;

  function select(parent, id, words, options, value, onChange) {
    const box = element("select", element("label", parent, {textContent: words}), {id});
    for (const [key, text] of options) element("option", box, {value: key, textContent: text});
    box.value = value;
    box.onchange = () => onChange(box.value);
  }

  const measure = () => data.measures.find((one) => one.name === state.measure);
  const table = () => data.tables[measure().table];
  const keyOf = (name) => table().keys.find((key) => key.name === name);
  const varying = () => table().keys.filter((key) => key.values.length > 1);
  const isMany = (key) => key.quantity && key.values.length > (key.interval ? MAX_PANELS : MAX_LISTED);
  const valueOf = (key, row) => key.values[key.codes[row]];

  // The reader's choices stay, and apply again once a measure has their keys.
  function assignRoles() {
    const keys = varying(), free = keys.filter((key) => !key.method), taken = [];
    const rest = () => keys.filter((key) => !taken.includes(key.name));
    const usual = {
      x: () => free.find((key) => key.quantity) ?? free[0] ?? keys[0] ?? keyOf("T"),
      colour: () => rest().find((key) => key.name === "selector") ?? rest()[0],
      facet: () => rest().find((key) => !key.interval && !key.method),
    };
    const holds = (role) => chosen[role] === "" || keyOf(chosen[role]);
    taken.push(...Object.keys(usual).filter(holds).map((role) => chosen[role]));
    for (const role of Object.keys(usual)) {
      taken.push(state[role] = holds(role) ? chosen[role] : usual[role]()?.name ?? "");
    }
  }

  // A key that is on no axis is held at one value, until the reader says otherwise.
  function filterOf(key) {
    const used = [state.x, state.colour, state.facet].includes(key.name) || key.interval;
    const usual = used || key.name === "selector" || isMany(key) ? "" : String(key.values[key.usual]);
    return state.filters[key.name] ?? (isMany(key) ? ["", ""] : usual);
  }

  function controls() {
    assignRoles();
    choices.replaceChildren();
    filters.replaceChildren();
    const set = (role) => (value) => {
      state[role] = chosen[role] = value;
      if (role !== "measure") delete state.filters[value];
      controls();
    };
    const names = [...new Set([state.x, ...varying().map((key) => key.name)])].map((one) => [one, one]);
    const measures = data.measures.map((one) => [one.name, one.words]);
    select(choices, "explorer-measure", "measure", measures, state.measure, set("measure"));
    select(choices, "explorer-x", "x", names, state.x, set("x"));
    for (const role of ["colour", "facet"]) {
      select(choices, `explorer-${role}`, role, [["", "none"], ...names], state[role], set(role));
    }
    select(choices, "explorer-scale", "y scale", [["linear", "linear"], ["log", "log"]],
      state.scale ?? "linear", (value) => { state.scale = value; draw(); });
    for (const key of varying()) {
      const held = filterOf(key), id = `explorer-only-${key.name}`;
      if (!isMany(key)) {
        const options = [["", "all"], ...key.values.map((one) => [String(one), String(one)])];
        select(filters, id, `only ${key.name}`, options, held, (value) => {
          state.filters[key.name] = value;
          draw();
        });
        continue;
      }
      const span = element("span", element("label", filters, {textContent: `only ${key.name} from, to`}));
      [key.values[0], key.values.at(-1)].forEach((end, side) => {
        const input = element("input", span, {
          type: "number", step: "any", id: `${id}-${side}`, placeholder: number(end), value: held[side],
        });
        input.onchange = () => {
          state.filters[key.name] = Object.assign([...filterOf(key)], {[side]: input.value});
          draw();
        };
      });
    }
    draw();
  }

  function keptRows() {
    let rows = Array.from({length: table().rows}, (_, row) => row);
    for (const key of varying()) {
      const held = filterOf(key);
      const passes = key.values.map((value) => Array.isArray(held)
        ? !(held[0] !== "" && value < +held[0]) && !(held[1] !== "" && value > +held[1])
        : held === "" || String(value) === held || (key.name === "estimator" && value === "none"));
      rows = rows.filter((row) => passes[key.codes[row]] ?? true);
    }
    return rows;
  }

  // A function from a row to the name of its group. A key with many values is cut into bands.
  function namer(key) {
    if (!key) return () => "";
    const band = (code, side) => key.values[Math.min(key.values.length - 1, Math.ceil(
      (Math.floor(code * BANDS / key.values.length) + side) * key.values.length / BANDS) - side)];
    const names = key.values.map((value, code) => isMany(key)
      ? `${key.name} ${number(band(code, 0), 3)} to ${number(band(code, 1), 3)}`
      : key.quantity || key.name.endsWith("seed") ? `${key.name} = ${value}` : String(value));
    return (row) => names[key.codes[row]] ?? `no ${key.name}`;
  }

  function grouped(rows, name, order) {
    const groups = new Map();
    for (const row of order ? [...rows].sort((a, b) => order.codes[a] - order.codes[b]) : rows) {
      (groups.get(name(row)) ?? groups.set(name(row), []).get(name(row))).push(row);
    }
    return groups;
  }

  function traces(rows, columns, look, axes) {
    const x = keyOf(state.x), keys = varying();
    const others = keys.filter((key) => key !== x && !key.interval);
    const isDesign = keys.some((key) => key.interval);
    // Only rows that differ in nothing but a quantity are joined.
    const lines = grouped(rows, (row) => others.map((key) => key.codes[row]).join(), x);
    const joined = x.quantity && !isDesign && lines.size <= 200;
    const path = joined ? [...lines.values()].flatMap((line) => [...line, -1]) : rows;
    const along = (read) => path.map((row) => row < 0 ? null : read(row));
    const bars = look.bars && {
      type: "data", symmetric: false, thickness: 1, width: 0, color: look.colour,
      array: along((row) => columns.high[row] - columns.value[row]),
      arrayminus: along((row) => columns.value[row] - columns.low[row]),
    };
    const marks = (row) => columns.failed[row] ? "x" : columns.flagged[row] ? "circle-open" : "circle";
    return {
      type: look.type, mode: joined ? "lines+markers" : "markers", ...axes,
      name: inert(look.name), legendgroup: look.name, showlegend: look.legend, offsetgroup: look.name,
      x: along((row) => x.quantity ? valueOf(x, row) ?? null : inert(valueOf(x, row) ?? "none")),
      y: along((row) => columns.value[row]),
      error_y: bars || undefined, line: {color: look.colour, width: 1.5},
      marker: {color: look.colour, size: look.bars ? 7 : 4, symbol: along(marks).map((m) => m ?? "circle")},
      hovertext: along((row) => [
        `<b>${number(columns.value[row])}</b> (${columns.mcse[row] < 1e-12 ? "all replicas agree"
          : `Monte Carlo error ${number(columns.mcse[row], 2) || "unknown"}`})`,
        `95% interval ${number(columns.low[row], 3)} to ${number(columns.high[row], 3)}`,
        ...keys.filter((key) => key.codes[row] >= 0).map((key) => inert(`${key.name}: ${valueOf(key, row)}`)),
        columns.flagged[row] && `${number(100 * columns.flagged[row], 2)}% of fits flagged`,
        columns.failed[row] && `${columns.failed[row]} replicas failed`,
      ].filter(Boolean).join("<br>")),
      hoverinfo: "text",
    };
  }

  function draw() {
    const one = measure(), x = keyOf(state.x), notes = [];
    const columns = one.columns ??= Object.fromEntries(["value", "mcse", "low", "high", "flagged", "failed"]
      .map((name) => [name, unpack(one[name], table().rows)]));
    const kept = keptRows(), rows = kept.filter((row) => !Number.isNaN(columns.value[row]));
    const limited = (groups, most, what) => {
      if (groups.size > most) notes.push(`The first ${most} of ${groups.size} ${what} are drawn.`);
      return [...groups].slice(0, most);
    };
    const [colour, facet] = [state.colour, state.facet].map(keyOf);
    const panels = limited(grouped(rows, namer(facet), facet), MAX_PANELS, "panels");
    const series = limited(grouped(rows, namer(colour), colour), MAX_SERIES, "colours").map(([name]) => name);
    const across = panels.length === 4 ? 2 : Math.min(Math.max(panels.length, 1), 3);
    const down = Math.max(Math.ceil(panels.length / across), 1);
    const wide = x.quantity && x.values[0] > 0 && x.values.at(-1) >= 10 * x.values[0];
    const layout = {
      grid: {rows: down, columns: across, pattern: "independent", ygap: 0.38, xgap: 0.12},
      height: 170 + 260 * down, margin: {t: 40, r: 10, l: 70}, hovermode: "closest", annotations: [],
      scattermode: x.quantity ? "overlay" : "group", scattergap: 0.6, font: {size: 12},
    };
    const bars = rows.length <= MAX_BARS, type = bars || !hasWebGl() ? "scatter" : "scattergl";
    const drawn = [], inLegend = new Set();
    panels.forEach(([title, own], k) => {
      const n = k ? k + 1 : "";
      layout[`xaxis${n}`] = {
        type: !x.quantity ? "category" : x.log ?? wide ? "log" : "linear", automargin: true,
        title: {text: k >= panels.length - across ? inert(x.name) : ""}, exponentformat: "e",
        ...(x.quantity && x.values.length <= 6 && {tickvals: x.values, ticktext: x.values.map(String)}),
      };
      layout[`yaxis${n}`] = {
        type: state.scale ?? "linear", title: {text: k % across ? "" : inert(one.words)}, zeroline: false,
        ...(k && {matches: "y"}),
      };
      layout.annotations.push({
        text: inert(title), xref: `x${n} domain`, yref: `y${n} domain`, x: 0.5, y: 1, yanchor: "bottom",
        showarrow: false,
      });
      for (const [name, line] of grouped(own, namer(colour), colour)) {
        const place = series.indexOf(name);
        if (place < 0) continue;
        const shade = series.length <= COLOURS.length ? COLOURS[place]
          : `hsl(${Math.round(270 - 240 * place / series.length)},65%,42%)`;
        const look = {name, colour: shade, bars, type, legend: !!name && !inLegend.has(name)};
        drawn.push(traces(line, columns, look, {xaxis: `x${n}`, yaxis: `y${n}`}));
        inLegend.add(name);
      }
    });
    Plotly.react(chart, drawn, layout, {responsive: true, displaylogo: false, displayModeBar: false});

    const verb = one.table === "accuracy" ? "leave out" : "include";
    caption.textContent = [
      `${rows.length.toLocaleString("en")} of ${table().rows.toLocaleString("en")} rows.`,
      bars ? "Bars are 95% Monte Carlo intervals." : "With this many points, intervals show on hover only.",
      rows.some((row) => columns.flagged[row]) && `Open markers ${verb} flagged fits.`,
      rows.some((row) => columns.failed[row]) && "Crosses leave out replicas that failed.",
      rows.length < kept.length && `${kept.length - rows.length} rows have no value.`,
      ...notes, "Drag to zoom, and double-click to go back.",
    ].filter(Boolean).join(" ");
    shown = {kept, columns};
  }

  function saveData() {
    const cell = (value) => {
      const safe = typeof value === "string" && /^\s*[=@+\-\t\r]/.test(value) ? `'${value}` : String(value ?? "");
      return /[",\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
    };
    const {keys} = table(), {name} = measure();
    const header = [...keys.map((key) => key.name), name, `${name}_mcse`, `${name}_low`, `${name}_high`,
      "share_flagged", "n_failed"];
    const lines = shown.kept.map((row) => [...keys.map((key) => cell(valueOf(key, row))),
      ...Object.values(shown.columns).map((column) => number(column[row], 6))].join());
    const file = new Blob([[header.map(cell).join(), ...lines, ""].join("\n")], {type: "text/csv"});
    Object.assign(document.createElement("a"), {href: URL.createObjectURL(file), download: `${name}.csv`}).click();
  }

  for (const format of ["svg", "png"]) {
    element("button", buttons, {id: `explorer-${format}`, textContent: `Save as ${format.toUpperCase()}`})
      .onclick = () => Plotly.downloadImage(chart, {
        format, filename: state.measure, width: chart.clientWidth, height: chart.layout.height,
        scale: format === "png" ? 3 : 1,
      });
  }
  element("button", buttons, {id: "explorer-csv", textContent: "Save the data as CSV"}).onclick = saveData;
  controls();
})();
