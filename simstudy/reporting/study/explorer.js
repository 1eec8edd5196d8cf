// The interactive chart of report.html. It draws rows of the study's tables, and never averages them.
//
// explorer.py packs the data:
//   table    {rows, keys}: the number of its rows, and the keys that label them
//   key      {name, values, codes, ...}: row r has the value values[codes[r]], or none if that is -1
//            The chart shows its `label` and `labels`, which are in the reader's notation.
//            Keys that vary together name the same `leader`, and each lists those that it `fixes`.
//   measure  {name, words, table, value, mcse, ...}: each of COLUMNS has a number per row of its table
// A "row" is always an index into these arrays.
(() => {
  "use strict";

  // Okabe and Ito's colours, as in the figures.
  const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000", "#999"];
  // These tell apart the lines of one colour.
  const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
  const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "star", "pentagon",
    "hourglass", "bowtie", "triangle-left", "triangle-right", "hexagram"];
  const COLUMNS = ["value", "mcse", "low", "high", "flagged", "failed"];
  const ROLES = ["x", "colour", "facet"]; // what the reader can use a key for
  const MAX_PANELS = 12;
  const MAX_COLOURS = 24;
  const MAX_LISTED = 40; // values of a key in a menu
  const MAX_BARS = 2000; // with more points, intervals show on hover only
  const MAX_LINES = 200; // of one colour in one panel; with more, the points are not joined
  const MAX_TICKS_AT_VALUES = 6;
  const TITLE_CHARACTERS = 105; // that fit across the chart, in the titles of one row of panels
  const BANDS = 4; // into which a key with many values is cut, for colours and panels
  const ZERO_ERROR = 1e-12; // a smaller Monte Carlo error means that all replicas agree
  const LINE_BREAK = -1; // stands in a list of rows between one line and the next

  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  // The reader's choices are kept in the page's address, so a reload or a link shows the same view:
  // measure, each of ROLES, x-scale.KEY, y-scale.MEASURE, only.KEY, lifted.KEY, from.KEY and to.KEY.
  const choices = new URLSearchParams(location.search);
  const roles = {}; // by role, the name of the key that has it now, or ""

  // ---- The data

  /** Decode float32 numbers from base64. A column that was left out is all zeros. */
  function unpack(base64, length) {
    if (base64 === undefined) return new Float32Array(length);
    const bytes = Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
    return new Float32Array(bytes.buffer);
  }

  const currentMeasure = () =>
    data.measures.find((measure) => measure.name === choices.get("measure")) ?? data.measures[0];
  const currentTable = () => data.tables[currentMeasure().table];
  const keyNamed = (name) => currentTable().keys.find((key) => key.name === name);
  const varyingKeys = () => currentTable().keys.filter((key) => key.values.length > 1);
  const leaderOf = (key) => key.leader ?? key.name;
  const isFollower = (key) => leaderOf(key) !== key.name;
  const valueAt = (key, row) => key.values[key.codes[row]];
  const labelAt = (key, row) => key.labels[key.codes[row]];
  const hasRole = (key) => Object.values(roles).includes(key.name);
  const appliesTo = (key, row) => key.codes[row] >= 0;

  /** Return the current measure's COLUMNS by name. They are decoded on first use. */
  function currentColumns() {
    const measure = currentMeasure();
    measure.columns ??= Object.fromEntries(
      COLUMNS.map((name) => [name, unpack(measure[name], currentTable().rows)]),
    );
    return measure.columns;
  }

  /** Return whether a key has too many values to offer or draw them one by one. */
  function hasManyValues(key) {
    return key.quantity && key.values.length > (key.interval ? MAX_PANELS : MAX_LISTED);
  }

  // ---- Text

  function formatNumber(number, digits = 4) {
    return Number.isNaN(number) ? "" : String(Number(number.toPrecision(digits)));
  }

  /** Keep users' text as text: Plotly would read tags and %{...} in its labels. */
  function escapeForPlotly(text) {
    return String(text).replace(/[&<>%$]/g, (char) => `&#${char.charCodeAt(0)};`);
  }

  /** Return users' text for Plotly, broken between words into lines of about `width` characters. */
  function wrapForPlotly(text, width) {
    const lines = [];
    for (const word of String(text).split(" ")) {
      const fits = lines.length && lines.at(-1).length + word.length < width;
      lines.push(fits ? `${lines.pop()} ${word}` : word);
    }
    return lines.map(escapeForPlotly).join("<br>");
  }

  /** Return a CSV cell. Text that a spreadsheet would run gets a leading apostrophe. */
  function csvCell(value) {
    const isFormula = typeof value === "string" && /^\s*[=@+\-\t\r]/.test(value);
    const text = isFormula ? `'${value}` : String(value ?? "");
    return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  // ---- Which rows are shown, and how they are grouped

  /** Give each role a key. The reader's choices stay, and apply to any measure that has their keys. */
  function assignRoles() {
    const isChosen = (role) =>
      keyNamed(choices.get(role)) || (role !== "x" && choices.get(role) === "");
    const taken = ROLES.filter(isChosen).map((role) => choices.get(role));
    for (const role of ROLES) {
      roles[role] = isChosen(role) ? choices.get(role) : defaultKey(role, taken)?.name ?? "";
      taken.push(roles[role]);
    }
  }

  /** Return the key for a role that the reader has not filled, if there is one. */
  function defaultKey(role, takenNames) {
    const keys = varyingKeys().filter((key) => !isFollower(key));
    if (role === "x") {
      const conditions = keys.filter((key) => !key.method);
      return conditions.find((key) => key.quantity) ?? conditions[0] ?? keys[0] ?? keyNamed("T");
    }
    const taken = takenNames.map(keyNamed).filter(Boolean).map(leaderOf);
    const free = keys.filter((key) => !taken.includes(key.name));
    if (role === "colour") return free.find((key) => key.name === "selector") ?? free[0];
    return free.find((key) => !key.interval && !key.method);
  }

  /** Return the ends of the range to which the reader has limited a key, each a number or "". */
  function rangeOf(key) {
    const ends = ["from", "to"].map((end) => parseFloat(choices.get(`${end}.${key.name}`)));
    return ends.map((end) => hasManyValues(key) && Number.isFinite(end) ? end : "");
  }

  /** Return the value that the reader chose for a key, or null. Giving the key a role lifts it. */
  function readersValue(key) {
    const value = choices.get(`only.${key.name}`);
    const isLifted = choices.has(`lifted.${key.name}`)
      && ROLES.some((role) => choices.get(role) === key.name);
    return !isLifted && ["", ...key.values.map(String)].includes(value) ? value : null;
  }

  /**
   * Return the value at which a key is held, as text, or "" if it is not.
   * A key that has no role is held at its usual value, until the reader says otherwise. Of keys
   * that vary together only the leader is held, and only while the reader uses none of them.
   */
  function heldValue(key) {
    if (hasManyValues(key)) return "";
    const isUsed = (other) => hasRole(other) || readersValue(other) || rangeOf(other).join("");
    const inUse = varyingKeys().some((other) => leaderOf(other) === key.name && isUsed(other));
    const isFree = inUse || isFollower(key) || key.interval || key.name === "selector";
    return readersValue(key) ?? (isFree ? "" : String(key.values[key.usual]));
  }

  /** Return the rows that pass every filter. A method passes the filters of keys that it lacks. */
  function filteredRows() {
    let rows = Array.from({length: currentTable().rows}, (_, row) => row);
    for (const key of varyingKeys()) {
      const [held, from, to] = [heldValue(key), ...rangeOf(key)];
      if (held === "" && from === "" && to === "") continue;
      const passes = key.values.map((value) => held === ""
        ? (from === "" || value >= from) && (to === "" || value <= to)
        : String(value) === held);
      rows = rows.filter((row) => appliesTo(key, row) ? passes[key.codes[row]] : key.method);
    }
    return rows;
  }

  /** Return the label of a key's value or, if it has many, of the band that the value lies in. */
  function valueLabel(key, code) {
    if (hasManyValues(key)) {
      const count = key.values.length;
      const band = Math.floor(code * BANDS / count);
      const first = key.values[Math.ceil(band * count / BANDS)];
      const last = key.values[Math.ceil((band + 1) * count / BANDS) - 1];
      return `${key.label} ${formatNumber(first, 3)} to ${formatNumber(last, 3)}`;
    }
    const label = key.labels[code];
    return key.quantity || key.name.endsWith("seed") ? `${key.label} = ${label}` : label;
  }

  /** Return a Map from each label to its rows, having sorted the rows by `sortKey`. */
  function groupRows(rows, labelOf, sortKey) {
    const sorted = [...rows].sort((a, b) => sortKey.codes[a] - sortKey.codes[b]);
    const groups = new Map();
    for (const row of sorted) {
      const label = labelOf(row);
      if (!groups.has(label)) groups.set(label, []);
      groups.get(label).push(row);
    }
    return groups;
  }

  /** Return [label, rows] for each value of the key with this role. Without one, rows stay together. */
  function groupByRole(rows, role) {
    const key = keyNamed(roles[role]);
    if (!key) return rows.length ? [["", rows]] : [];
    const labels = key.values.map((_, code) => valueLabel(key, code));
    return [...groupRows(rows, (row) => labels[key.codes[row]] ?? `no ${key.label}`, key)];
  }

  /** Return the keys in which rows of one colour in one panel can differ, other than x. */
  function keysWithoutRole(rows) {
    const shown = Object.values(roles).map(keyNamed).filter(Boolean);
    const keys = varyingKeys().filter((key) => !hasRole(key) && !key.interval && !hasManyValues(key)
      && heldValue(key) === "" && !shown.some((other) => other.fixes?.includes(key.name))
      && rows.some((row) => key.codes[row] !== key.codes[rows[0]]));
    return keys.filter((key) => !isFollower(key) || !keys.includes(keyNamed(key.leader)));
  }

  function describeKeys(keys, row) {
    const present = keys.filter((key) => appliesTo(key, row));
    return present.map((key) => valueLabel(key, key.codes[row])).join(", ");
  }

  // ---- The chart

  const hasWebGl = () => Boolean(document.createElement("canvas").getContext("webgl"));

  /** Return the rows as lines along x, with a LINE_BREAK after each, or null if none are drawn. */
  function joinIntoLines(rows, xKey) {
    const keys = varyingKeys();
    if (!xKey.quantity || keys.some((key) => key.interval)) return null;
    // Only rows that differ in nothing but x, and in the keys that x fixes, are joined.
    const otherKeys = keys.filter((key) => key !== xKey && !xKey.fixes?.includes(key.name));
    const lines = groupRows(rows, (row) => otherKeys.map((key) => key.codes[row]).join(), xKey);
    if (lines.size > MAX_LINES) return null;
    return [...lines.values()].flatMap((line) => [...line, LINE_BREAK]);
  }

  function markerSymbol(columns, row, symbol) {
    if (columns.failed[row]) return "x";
    return columns.flagged[row] ? `${symbol}-open` : symbol;
  }

  /** Return a point's text. Its value and interval have the decimals of two digits of its error. */
  function hoverText(columns, keys, row) {
    const [value, mcse, low, high] = COLUMNS.map((name) => columns[name][row]);
    const spread = mcse >= ZERO_ERROR ? mcse : (high - low) / 4;
    const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(spread)), 0), 20);
    const round = (number) => spread > 0 ? number.toFixed(decimals) : formatNumber(number);
    const error = mcse < ZERO_ERROR
      ? "all replicas agree"
      : `Monte Carlo error ${formatNumber(mcse, 2) || "unknown"}`;
    const lines = [`<b>${round(value)}</b> (${error})`];
    if (high > low) lines.push(`95% interval ${round(low)} to ${round(high)}`);
    for (const key of keys) {
      if (appliesTo(key, row)) lines.push(escapeForPlotly(`${key.label}: ${labelAt(key, row)}`));
    }
    if (columns.flagged[row]) {
      lines.push(`${formatNumber(100 * columns.flagged[row], 2)}% of fits flagged`);
    }
    if (columns.failed[row]) lines.push(`${columns.failed[row]} replicas failed or were declined`);
    return lines.join("<br>");
  }

  /** Return Plotly's trace for the rows of one colour and style in one panel. */
  function buildTrace(rows, {label, colour, style, type, withBars, inLegend, panel}) {
    const columns = currentColumns();
    const keys = varyingKeys();
    const xKey = keyNamed(roles.x);
    const joined = joinIntoLines(rows, xKey);
    const path = joined ?? rows;
    // Plotly breaks a line at null.
    const alongPath = (read, atBreak = null) =>
      path.map((row) => row === LINE_BREAK ? atBreak : read(row));
    const xAt = (row) =>
      xKey.quantity ? valueAt(xKey, row) ?? null : escapeForPlotly(labelAt(xKey, row) ?? "none");

    const trace = {
      type,
      mode: joined ? "lines+markers" : "markers",
      xaxis: `x${axisSuffix(panel)}`,
      yaxis: `y${axisSuffix(panel)}`,
      name: wrapForPlotly(label, TITLE_CHARACTERS / 3),
      legendgroup: label,
      showlegend: inLegend,
      offsetgroup: label,
      x: alongPath(xAt),
      y: alongPath((row) => columns.value[row]),
      line: {color: colour, width: 1.5, dash: DASHES[style % DASHES.length]},
      marker: {
        color: colour,
        size: withBars ? 7 : 4,
        symbol: alongPath((row) => markerSymbol(columns, row, SYMBOLS[style]), SYMBOLS[style]),
      },
      hovertext: alongPath((row) => hoverText(columns, keys, row)),
      hoverinfo: "text",
    };
    if (withBars) {
      trace.error_y = {
        type: "data",
        symmetric: false,
        thickness: 1,
        width: 0,
        color: colour,
        array: alongPath((row) => columns.high[row] - columns.value[row]),
        arrayminus: alongPath((row) => columns.value[row] - columns.low[row]),
      };
    }
    return trace;
  }

  /** Return the traces of all panels. Rows whose label is not among `colourLabels` are left out. */
  function buildTraces(panels, colourLabels, styleOf, withBars) {
    const type = withBars || !hasWebGl() ? "scatter" : "scattergl";
    const styleLabels = [...new Set(panels.flatMap(([, rows]) => rows.map(styleOf)))];
    const traces = [];
    panels.forEach(([, panelRows], panel) => {
      for (const [colourLabel, colourRows] of groupByRole(panelRows, "colour")) {
        if (!colourLabels.includes(colourLabel)) continue;
        const colour = colourAt(colourLabels.indexOf(colourLabel), colourLabels.length);
        for (const [styleLabel, rows] of groupRows(colourRows, styleOf, keyNamed(roles.x))) {
          const label = [colourLabel, styleLabel].filter(Boolean).join(", ");
          const inLegend = label !== "" && !traces.some((trace) => trace.legendgroup === label);
          const style = styleLabels.indexOf(styleLabel);
          traces.push(buildTrace(rows, {label, colour, style, type, withBars, inLegend, panel}));
        }
      }
    });
    return traces;
  }

  /** Return one of `count` colours. If COLOURS are too few, they run from violet to orange. */
  function colourAt(index, count) {
    if (count <= COLOURS.length) return COLOURS[index];
    return `hsl(${Math.round(270 - 240 * index / count)},65%,42%)`;
  }

  /** Plotly calls the axes of the panels x, x2, x3 and so on. */
  const axisSuffix = (panel) => panel === 0 ? "" : String(panel + 1);

  /** Return the scale of the axis "x" or "y": the reader's choice, or else what suits the values. */
  function scaleOf(axis) {
    const shown = axis === "x" ? keyNamed(roles.x) : currentMeasure();
    if (axis === "x" && !shown.quantity) return "category";
    const chosen = choices.get(`${axis}-scale.${shown.name}`);
    return (chosen === null ? shown.log : chosen === "log") ? "log" : "linear";
  }

  /** Return ticks for a log axis, each labelled in full. Plotly would label 0.2 as "2". */
  function logTicks(values) {
    const positive = values.filter((value) => value > 0);
    const low = positive.reduce((a, b) => Math.min(a, b), Infinity);
    const high = positive.reduce((a, b) => Math.max(a, b), 0);
    if (!(high > 1.5 * low)) return {dtick: `L${10 ** Math.floor(Math.log10((high - low || high || 1) / 2))}`};
    let digits = [1, 1.5, 2, 3, 4, 5, 6, 7, 8];
    if (high > 8 * low) digits = [1, 2, 5];
    if (high > 300 * low) digits = [1];
    const tickvals = [];
    for (let power = Math.floor(Math.log10(low)) - 1; power <= Math.log10(high) + 1; power++) {
      tickvals.push(...digits.map((digit) => Number(`${digit}e${power}`)));
    }
    return {tickvals, ticktext: tickvals.map(String)};
  }

  function buildXAxis(key, withTitle) {
    const type = scaleOf("x");
    const followers = varyingKeys().filter((other) => other !== key && key.fixes?.includes(other.name));
    const title = key.quantity && followers.length
      ? `${key.label}, with ${followers.map((other) => other.label).join(", ")}`
      : key.label;
    const axis = {
      type,
      automargin: true,
      title: {text: withTitle ? escapeForPlotly(title) : ""},
      exponentformat: "e",
    };
    if (type !== "log") return axis;
    if (key.values.length > MAX_TICKS_AT_VALUES) return {...axis, ...logTicks(key.values)};
    return {...axis, tickvals: key.values, ticktext: key.labels};
  }

  /** Say how the rows were filtered. A key that only some of them have is given with its methods. */
  function describeFilters(rows) {
    const selector = keyNamed("selector");
    const settings = [];
    for (const key of varyingKeys()) {
      const [from, to] = rangeOf(key);
      const code = key.values.map(String).indexOf(heldValue(key));
      const limits = [];
      if (code >= 0) limits.push(`= ${key.labels[code]}`);
      if (from !== "") limits.push(`≥ ${from}`);
      if (to !== "") limits.push(`≤ ${to}`);
      const having = rows.filter((row) => appliesTo(key, row));
      if (!limits.length || !having.length) continue;
      const methods = selector && [...new Set(having.map((row) => labelAt(selector, row)))].join(", ");
      const scope = having.length < rows.length ? ` (for ${methods ?? "the methods that have it"})` : "";
      settings.push(`${key.label} ${limits.join(" and ")}${scope}`);
    }
    return settings.length ? `At ${settings.join(", ")}.` : "";
  }

  /** Return Plotly's layout for a grid of panels with these titles, which share their y axis. */
  function buildLayout(titles, rows, notes) {
    const heading = wrapForPlotly(notes, chart.clientWidth / 6.5);
    const top = 55 + 15 * heading.split("<br>").length;
    const yTicks = scaleOf("y") === "log" ? logTicks(rows.map((row) => currentColumns().value[row])) : {};
    const xKey = keyNamed(roles.x);
    const count = Math.max(titles.length, 1);
    const across = count === 4 ? 2 : Math.min(count, 3);
    const down = Math.ceil(count / across);
    const layout = {
      grid: {rows: down, columns: across, pattern: "independent", ygap: 0.38, xgap: 0.12},
      height: 130 + top + 260 * down,
      margin: {t: top, r: 10, l: 70},
      title: {text: heading, font: {size: 11}, y: 1, yanchor: "top", pad: {t: 20}},
      hovermode: "closest",
      annotations: [],
      scattermode: xKey.quantity ? "overlay" : "group",
      scattergap: 0.6,
      font: {size: 12},
    };
    titles.forEach((title, panel) => {
      const suffix = axisSuffix(panel);
      const isAtBottom = panel >= count - across;
      const isAtLeft = panel % across === 0;
      layout[`xaxis${suffix}`] = buildXAxis(xKey, isAtBottom);
      layout[`yaxis${suffix}`] = {
        type: scaleOf("y"),
        ...yTicks,
        title: {text: isAtLeft ? escapeForPlotly(currentMeasure().words) : ""},
        zeroline: false,
      };
      if (panel > 0) layout[`yaxis${suffix}`].matches = "y";
      layout.annotations.push({
        text: wrapForPlotly(title, TITLE_CHARACTERS / across),
        xref: `x${suffix} domain`,
        yref: `y${suffix} domain`,
        x: 0.5,
        y: 1,
        yanchor: "bottom",
        showarrow: false,
      });
    });
    return layout;
  }

  /** Return sentences on the bars and marks of the rows that are drawn, and on what is left out. */
  function describeRows(rows, filtered, withBars) {
    const columns = currentColumns();
    const measure = currentMeasure();
    const xKey = keyNamed(roles.x);
    const withheld = new Set(measure.withheld);
    const nWithheld = filtered.filter((row) => withheld.has(row)).length;
    const isOffScale = (row) => (scaleOf("y") === "log" && columns.value[row] <= 0)
      || (scaleOf("x") === "log" && valueAt(xKey, row) <= 0);
    return [
      withBars ? "Bars are 95% Monte Carlo intervals." : "With this many points, no intervals are drawn.",
      rows.some((row) => columns.flagged[row])
        && `Open markers ${measure.dropsFlagged ? "leave out" : "include"} flagged fits.`,
      rows.some((row) => columns.failed[row]) && "Crosses leave out replicas that failed or were declined.",
      measure.note,
      rows.length < filtered.length && `${filtered.length - rows.length} rows have no value.`,
      nWithheld && `${nWithheld} of those are withheld.`,
      xKey.quantity && rows.some((row) => !appliesTo(xKey, row))
        && `Methods without ${xKey.label} are not drawn.`,
      rows.some(isOffScale) && "A log scale leaves out the values that are not positive.",
    ].filter(Boolean);
  }

  /** Draw the chart. What is needed to read it stands inside it, so that a saved figure has it. */
  function draw() {
    const columns = currentColumns();
    const filtered = filteredRows();
    const rows = filtered.filter((row) => !Number.isNaN(columns.value[row]));
    const withBars = rows.length <= MAX_BARS;
    const notes = [describeFilters(rows), ...describeRows(rows, filtered, withBars)];
    const keepFirst = (groups, limit, noun) => {
      if (groups.length > limit) notes.push(`The first ${limit} of ${groups.length} ${noun} are drawn.`);
      return groups.slice(0, limit);
    };
    const panels = keepFirst(groupByRole(rows, "facet"), MAX_PANELS, "panels");
    const colours = keepFirst(groupByRole(rows, "colour"), MAX_COLOURS, "colours");
    const styleKeys = keysWithoutRole(rows);
    const styleOf = (row) => describeKeys(styleKeys, row);
    while (new Set(rows.map(styleOf)).size > SYMBOLS.length) {
      const dropped = styleKeys.findLastIndex((key) => key.name !== "selector");
      notes.push(`Lines that differ only in ${styleKeys.splice(dropped, 1)[0].label} look alike.`);
    }

    const traces = buildTraces(panels, colours.map(([label]) => label), styleOf, withBars);
    const layout = buildLayout(panels.map(([title]) => title), rows, notes.join(" ").trim());
    Plotly.react(chart, traces, layout, {responsive: true, displaylogo: false, displayModeBar: false});
    const counts = [rows.length, currentTable().rows].map((count) => count.toLocaleString("en"));
    caption.textContent = `${counts.join(" of ")} rows. `
      + "Hover for a point's interval, drag to zoom, and double-click to go back.";
  }

  // ---- The controls

  function addElement(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  /** Let a control show what `read` returns, and pass the reader's changes to `write`. */
  function bind(control, read, write) {
    control.read = read;
    control.onchange = () => {
      write(control.value);
      refresh();
      history.replaceState(null, "", `?${choices}${location.hash}`);
    };
  }

  /** Add a labelled menu. Each of its options is [value, text]. */
  function addMenu(parent, id, label, options, read, write) {
    const labelled = addElement(parent, "label", {textContent: label});
    const menu = addElement(labelled, "select", {id: `explorer-${id}`});
    for (const [value, text] of options) addElement(menu, "option", {value, textContent: text});
    bind(menu, read, write);
  }

  function addRoleMenu(role) {
    const names = new Set([roles.x, ...varyingKeys().map((key) => key.name)]);
    const options = [...names].map((name) => [name, name]);
    if (role !== "x") options.unshift(["", "none"]);
    addMenu(menuBar, role, role, options, () => roles[role], (name) => {
      choices.set(role, name);
      if (choices.has(`only.${name}`)) choices.set(`lifted.${name}`, "");
    });
  }

  function addScaleMenu(axis, id, shownName) {
    const options = [["linear", "linear"], ["log", "log"]];
    const write = (scale) => choices.set(`${axis}-scale.${shownName()}`, scale);
    addMenu(menuBar, id, `${axis} scale`, options, () => scaleOf(axis), write);
  }

  function addValueFilter(key) {
    const options = [["", "all"], ...key.values.map((value) => [String(value), String(value)])];
    addMenu(filterBar, `only-${key.name}`, `only ${key.name}`, options, () => heldValue(key), (value) => {
      choices.set(`only.${key.name}`, value);
      choices.delete(`lifted.${key.name}`);
    });
  }

  function addRangeFilter(key) {
    const label = addElement(filterBar, "label", {textContent: `only ${key.name} from, to`});
    const inputs = addElement(label, "span");
    ["from", "to"].forEach((end, side) => {
      const input = addElement(inputs, "input", {
        type: "number",
        step: "any",
        id: `explorer-only-${key.name}-${side}`,
        placeholder: formatNumber(key.values.at(-side)),
      });
      bind(input, () => rangeOf(key)[side], (limit) => choices.set(`${end}.${key.name}`, limit));
    });
  }

  /** Build the controls for the keys of the current measure. Only the menu of measures stays. */
  function buildControls() {
    while (menuBar.children.length > 1) menuBar.lastChild.remove();
    filterBar.replaceChildren();
    assignRoles();
    for (const role of ROLES) addRoleMenu(role);
    addScaleMenu("x", "x-scale", () => roles.x);
    addScaleMenu("y", "scale", () => currentMeasure().name);
    for (const key of varyingKeys()) {
      if (hasManyValues(key)) addRangeFilter(key);
      else addValueFilter(key);
    }
  }

  /** Update the controls in place, so that the keyboard keeps its focus, and draw. */
  function refresh() {
    assignRoles();
    for (const control of root.querySelectorAll("select, input")) control.value = control.read();
    document.getElementById("explorer-x-scale").disabled = scaleOf("x") === "category";
    draw();
  }

  function saveImage(format) {
    Plotly.downloadImage(chart, {
      format,
      filename: currentMeasure().name,
      width: chart.clientWidth,
      height: chart.layout.height,
      scale: format === "png" ? 3 : 1,
    });
  }

  /** Download the rows that pass the filters, also those without a value. */
  function saveCsv() {
    const name = currentMeasure().name;
    const keys = currentTable().keys;
    const columns = currentColumns();
    const columnNames = [name, `${name}_mcse`, `${name}_low`, `${name}_high`, "share_flagged", "n_failed"];
    const header = [...keys.map((key) => key.name), ...columnNames];
    const lines = [header.map(csvCell).join()];
    for (const row of filteredRows()) {
      const labels = keys.map((key) => csvCell(valueAt(key, row)));
      const numbers = COLUMNS.map((column) => formatNumber(columns[column][row], 6));
      lines.push([...labels, ...numbers].join());
    }
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([`${lines.join("\n")}\n`], {type: "text/csv"}));
    link.download = `${name}.csv`;
    link.click();
  }

  // ---- Start

  for (const table of Object.values(data.tables)) {
    for (const key of table.keys) {
      key.codes = unpack(key.codes, table.rows);
    }
  }

  const root = document.getElementById("explorer");
  const menuBar = addElement(root, "div", {className: "controls"});
  const filterBar = addElement(root, "div", {className: "controls"});
  const chart = addElement(root, "div", {id: "explorer-chart"});
  const caption = addElement(root, "p", {id: "explorer-caption"});
  const buttonBar = addElement(root, "div", {className: "controls"});
  for (const format of ["svg", "png"]) {
    addElement(buttonBar, "button", {
      id: `explorer-${format}`,
      textContent: `Save as ${format.toUpperCase()}`,
      onclick: () => saveImage(format),
    });
  }
  addElement(buttonBar, "button", {
    id: "explorer-csv",
    textContent: "Save the data as CSV",
    onclick: saveCsv,
  });
  const measures = data.measures.map((measure) => [measure.name, measure.words]);
  addMenu(menuBar, "measure", "measure", measures, () => currentMeasure().name, (name) => {
    choices.set("measure", name);
    buildControls();
  });
  buildControls();
  refresh();
})();
