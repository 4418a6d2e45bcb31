"use strict";
// Builds the report from the JSON beside it. All text goes in as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const SVG = "http://www.w3.org/2000/svg";
const RED = "#d55e00";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child !== null && child !== undefined));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS(SVG, tag), attributes, children);

function shown(value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return String(value);
  return Number.isInteger(value) ? String(value) : String(Number(value.toPrecision(4)));
}

function table(header, rows) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, shown(cell))));
  return html("table", {}, row("th", header), rows.map((cells) => row("td", cells)));
}

function flattened(value, key = "") {
  const nested = value && typeof value === "object" && !(Array.isArray(value) && !value.some((v) => v && v.constructor === Object));
  if (!nested) return [[key, Array.isArray(value) ? JSON.stringify(value) : String(value)]];
  return Object.entries(value).flatMap(([name, item]) => flattened(item, key ? `${key}.${name}` : name));
}

function comparison(result) {
  const { summary, names } = result, baseline = data.baseline;
  const rows = [...names, "score"].map((name, k) => {
    const before = baseline && baseline[name];
    const change = before ? `${(100 * (summary[name] / before - 1)).toFixed(1)}%` : null;
    return [data.labels[name] || name, summary[name], before, change, data.allowed[k]];
  });
  if (summary.standard_errors) {
    rows.push(["standard error of the score", summary.standard_errors.score, baseline && baseline.standard_errors.score, null, null]);
  }
  rows.push(["meets the goals at 3σ", summary.meets_goals, baseline && baseline.meets_goals, null, null]);
  const caveat = summary.lower_bound_note ? ` Note: ${summary.lower_bound_note}.` : "";
  const bound = summary.lower_bound
    ? `Proved: no feasible layout of ${summary.ports} ports scores below ${shown(summary.lower_bound)}, so this one is at most ${summary.gap_percent.toFixed(2)}% above the optimum.${caveat}`
    : `There is no lower bound.${caveat}`;
  const title = baseline ? `baseline, ${baseline.ports} ports` : "baseline";
  return [
    table(["", `compromise, ${summary.ports} ports`, title, "change", "most that the goal allows"], rows),
    html("p", {}, bound),
    ...(baseline ? baseline.violations : []).map((text) => html("p", { class: "note" }, `Baseline: ${text}.`)),
  ];
}

function budget({ summary }) {
  if (!summary.budget || !summary.budget.length) return [];
  const columns = [["sigma_alpha_deg", "alpha"], ["sigma_beta_deg", "beta"], ["sigma_q_percent", "q"]];
  const cell = (row, [sigma, quantity]) => {
    const share = row[`share_${quantity}_percent`];
    const bar = html("span", { class: "bar", style: `width: ${share}px` });
    return html("td", { class: "share" }, `${row[sigma].toFixed(3)} `, bar, ` ${share.toFixed(0)}%`);
  };
  return [
    html("h2", {}, "Where the error comes from"),
    html("p", { class: "note" }, "Each source's σ, and its share of the variance. The root of a column's summed squares is the whole σ."),
    html("table", { id: "budget" },
      html("tr", {}, html("th", {}, "source"), columns.map(([sigma]) => html("th", { class: "share" }, data.labels[sigma]))),
      summary.budget.map((row) => html("tr", {}, html("td", {}, row.source), columns.map((column) => cell(row, column))))),
    ...summary.remedies.map((remedy) => html("p", {}, remedy.text)),
    html("p", {}, `Independent checks on the pressure table: ${summary.table_checks}. Three sites of ports are spent on α, β and q, and each further site can show in flight that the table is wrong.`),
  ];
}

function projection(result, [i, j], select) {
  const baseline = data.baseline && data.baseline.score ? result.names.map((name) => data.baseline[name]) : null;
  const points = baseline ? [...result.objectives, baseline] : result.objectives;
  const axis = (k, from, to) => {
    const logs = points.map((point) => Math.log(point[k]));
    const low = Math.min(...logs) - 0.05, span = Math.max(...logs) + 0.05 - low;
    const ticks = [0.08, 0.36, 0.64, 0.92].map((share) => Number(Math.exp(low + share * span).toPrecision(3)));
    return { ticks, at: (value) => from + ((Math.log(value) - low) / span) * (to - from) };
  };
  const x = axis(i, 58, 325), y = axis(j, 235, 5);
  const place = (point) => ({ cx: x.at(point[i]), cy: y.at(point[j]) });
  const dots = result.objectives.map((point, index) => {
    const dot = svg("circle", { ...place(point), r: 3.5, class: "design", "data-design": index });
    dot.addEventListener("click", () => select(index));
    return dot;
  });
  const ring = svg("circle", { r: 7, class: "mark", fill: "none", stroke: "black", "stroke-width": 2 });
  const node = svg("svg", { viewBox: "0 0 330 275", class: "projection", role: "img" },
    svg("path", { d: "M58 5V235H325", fill: "none", stroke: "#555" }),
    x.ticks.map((tick) => svg("text", { x: x.at(tick), y: 250, "text-anchor": "middle" }, shown(tick))),
    y.ticks.map((tick) => svg("text", { x: 54, y: y.at(tick) + 4, "text-anchor": "end" }, shown(tick))),
    svg("text", { x: 190, y: 269, "text-anchor": "middle" }, data.labels[result.names[i]]),
    svg("text", { transform: "translate(10 120) rotate(-90)", "text-anchor": "middle" }, data.labels[result.names[j]]),
    dots.reverse(),
    baseline && svg("rect", { x: place(baseline).cx - 4, y: place(baseline).cy - 4, width: 8, height: 8, class: "mark", fill: "white", stroke: "black" }),
    svg("circle", { ...place(result.objectives[0]), r: 4.5, class: "mark", fill: RED }),
    ring);
  return { node, mark: (index) => fill(ring, place(result.objectives[index]), []) };
}

// Neighbours are numbered in turn, so their labels go outwards and inwards in turn.
function beside(port, index) {
  const clock = (port.clock_deg * Math.PI) / 180, reach = index % 2 ? -19 : 19;
  return { x: reach * Math.sin(clock), y: reach * Math.cos(clock) + 4 };
}

function shield(ports) {
  const { radius, limit, bands, zones, track } = data.scene, unit = radius / 50, edge = 1.05 * radius;
  const baseline = data.baseline ? data.baseline.layout : [];
  return svg("svg", { id: "shield", viewBox: `${-edge} ${-edge} ${2 * edge} ${2 * edge}`, role: "img" },
    bands.map((band) => svg("path", { d: band.path, fill: band.colour, "fill-rule": "evenodd" })),
    svg("circle", { r: radius, fill: "none", stroke: "black" }),
    svg("circle", { r: limit, fill: "none", stroke: "#555", "stroke-dasharray": "5 4" }),
    zones.map((zone) => svg("polygon", { points: zone.join(" "), fill: "#8888", stroke: "#333" })),
    svg("polyline", { points: track.join(" "), fill: "none", stroke: "#e69f00", "stroke-width": 3 }),
    baseline.map((port) => svg("rect", { x: port.y_m - unit, y: port.z_m - unit, width: 2 * unit, height: 2 * unit, fill: "white", stroke: "black" })),
    ports.map((port, p) => svg("g", { transform: `translate(${port.y_m} ${port.z_m}) scale(${unit / 5})` },
      svg("circle", { r: 6.5, class: "port", fill: RED, stroke: "black" }),
      svg("text", { ...beside(port, p), "font-size": 13, "text-anchor": "middle" }, port.name))));
}

function explorer(result) {
  const chosen = html("div", { class: "row", id: "chosen" });
  const views = [[0, 1], [0, 2], [1, 2]].map((pair) => projection(result, pair, select));

  function select(index) {
    const { labels, cells, columns, geometry } = result;
    const numbers = geometry[index];
    const rows = (texts) => numbers.map((row, p) => [texts[p][0], ...row, texts[p][1]]);
    const ports = rows(labels).map((row) => Object.fromEntries(columns.map((name, c) => [name, row[c]])));
    const csv = [columns, ...rows(cells)].map((row) => `${row.join(",")}\n`).join("");
    const save = html("a", {
      id: "save",
      href: `data:text/csv;charset=utf-8,${encodeURIComponent(csv)}`,
      download: `layout_${ports.length}_ports_design_${index + 1}.csv`,
    }, "Save this layout as CSV");
    const values = [...result.objectives[index], result.scores[index]];
    const fixed = (value) => (typeof value === "number" ? value.toFixed(3) : value);
    chosen.replaceChildren(shield(ports), html("div", {},
      html("h3", {}, `Design ${index + 1} of ${geometry.length}${index ? "" : ": the compromise"}`),
      table([...result.names.map((name) => data.labels[name]), "score"], [values]),
      table(columns, ports.map((port) => Object.values(port).map(fixed))),
      save));
    views.forEach((view) => view.mark(index));
  }

  select(0);
  return [
    html("p", { class: "note" }, "Click a design to see it. Red is the compromise and the square is the baseline. The axes are logarithmic."),
    html("div", { class: "row" }, views.map((view) => view.node)),
    chosen,
    html("p", { class: "note" }, `Seen from behind the heat shield: y to the right, z down. ${data.scene.caption}. The amber line is the stagnation point's track, and grey areas are keep-out zones.`),
  ];
}

function counts(show) {
  const names = ["ports", "score", "lower_bound", "gain_percent", "trend", "meets_goals"];
  const menu = html("select", { id: "count" }, data.results.map((result, index) => html("option", { value: index }, `${result.summary.ports} ports`)));
  menu.value = data.first;
  menu.addEventListener("change", () => show(Number(menu.value)));
  return [
    html("h2", {}, "How many ports"),
    html("div", { class: "row" }, table(names, data.counts.map((row) => names.map((name) => row[name]))),
      html("img", { src: data.picture, alt: "Score and gain against the number of ports" })),
    html("p", {}, html("label", {}, "Show the result for ", menu)),
  ];
}

const details = html("section");
function show(index) {
  const result = data.results[index];
  details.replaceChildren(html("h2", {}, "Recommendation"), ...comparison(result), ...budget(result), html("h2", {}, "The front"), ...explorer(result));
}
show(data.first);
fill(document.getElementById("report"), {}, [
  html("h1", {}, data.title),
  data.warnings.map((text) => html("p", { class: "warning" }, text)),
  data.headlines.map((text) => html("p", {}, text)),
  data.counts ? counts(show) : null,
  details,
  html("h2", {}, "Inputs"),
  (data.run.unused_keys || []).length ? html("p", {}, `The case also states these, which this objective does not use: ${data.run.unused_keys.join(", ")}.`) : null,
  html("div", { id: "inputs" }, table(["key", "value"], flattened(data.run))),
]);
