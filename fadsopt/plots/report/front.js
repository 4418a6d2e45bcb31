// The front with its goals, and beside it the design that was clicked.
const RING = { r: 8, fill: "none", stroke: "black", "stroke-width": 2 };
const PASSING = { r: 4.5, fill: GREEN, stroke: "black" };

function projection(result, pair, select) {
  const { names, objectives, limits, summary } = result;
  const baseline = data.baseline && data.baseline.score ? names.map((name) => data.baseline[name]) : null;
  const points = baseline ? [...objectives, baseline] : objectives;
  // Plain NSGA-II keeps nearly singular layouts, which are huge in one objective.
  const plot = chart(...pair.map((k) => axis(data.labels[names[k]], points.map((point) => point[k]), { goal: limits[k], mayBeLog: true })));
  const seen = (point) => pair.map((k) => point[k]);
  const dots = objectives.map((point, index) => plot.dot(seen(point), { r: objectives.length > 100 ? 2.2 : 4, class: "design", "data-design": index }));
  const ring = svg("circle", RING), passing = summary.first_design_meeting_goals;
  if (result.limitsDecide) plot.shadeWithinGoals();
  plot.add(dots.reverse());
  plot.drawGoals();
  plot.add(svg("g", { class: "marks" },
    baseline && square(plot.across(baseline[pair[0]]), plot.up(baseline[pair[1]])),
    passing > 1 && plot.dot(seen(objectives[passing - 1]), PASSING),
    plot.dot(seen(objectives[0]), PORT),
    ring));
  plot.node.addEventListener("click", ({ target }) => target.dataset.design && select(Number(target.dataset.design)));
  return { node: plot.node, mark: (index) => fill(ring, { cx: plot.across(objectives[index][pair[0]]), cy: plot.up(objectives[index][pair[1]]) }) };
}

// A design's rows of a layout file, with the names and classes taken from `texts`.
function designRows({ geometry, portNames, transducers }, index, texts) {
  const names = portNames[portNames.length > 1 ? index : 0];
  return geometry[index].map((numbers, p) => [texts[names[p]], ...numbers, texts[transducers[p]]]);
}

function design(result, index) {
  const { columns, names, objectives, limits, summary } = result;
  const ports = designRows(result, index, result.texts).map((row) => Object.fromEntries(columns.map((name, c) => [name, row[c]])));
  const csv = [columns, ...designRows(result, index, result.cells)].map((row) => `${row.join(",")}\n`).join("");
  // Where the objectives do not decide, only the designs up to the first that passes are known.
  const first = summary.first_design_meeting_goals ?? Infinity;
  const passes = result.limitsDecide ? objectives[index].every((value, k) => value <= limits[k]) : index < first ? index + 1 === first : null;
  return [
    html("h3", {}, `Design ${index + 1} of ${objectives.length}${index ? "" : ": the compromise"}`),
    shield("shield", ports),
    paragraph(`Score ${shown(result.scores[index])}. `, passes !== null && ["Meets the goals: ", met(passes)]),
    table(names.map((name) => data.labels[name]), [objectives[index]]),
    // The compromise's positions must be those at the top of the page, and need printing only there.
    html("div", { class: index ? "" : "screen" }, portTable(index ? ports : summary.layout, ["y", "z"], [])),
    html("a", {
      id: "save",
      class: "screen",
      href: `data:text/csv;charset=utf-8,${encodeURIComponent(csv)}`,
      download: `layout_${ports.length}_ports_design_${index + 1}.csv`,
    }, "Save this layout as CSV"),
  ];
}

function frontSection(result) {
  const count = result.objectives.length, passing = result.summary.first_design_meeting_goals;
  const chosen = html("div", { id: "chosen" });
  const views = result.pairs.map((pair) => projection(result, pair, select));
  const number = html("input", { id: "number", type: "number", min: 1, max: count, required: "" });
  number.addEventListener("input", () => number.validity.valid && select(number.valueAsNumber - 1));

  function select(index) {
    replace(chosen, design(result, index));
    views.forEach((view) => view.mark(index));
    number.value = index + 1;
  }

  select(0);
  const key = legend([
    [svg("circle", { r: 3, class: "design" }), "a design"],
    [svg("circle", PORT), "the compromise"],
    passing > 1 && [svg("circle", PASSING), `design ${passing}, the best that passes`],
    [svg("circle", { ...RING, r: 6.5 }), "the design shown"],
    data.baseline && [square(0, 0), "baseline"],
    [stroke({ class: "goal" }), result.limitsLabel],
    result.limitsDecide && [patch({ class: "within" }), "within both goals"],
  ]);
  return section("front", "The front",
    paragraph("The front holds the designs that no other design found beats in every scored objective. They are numbered in order of score, and the first is the compromise.",
      !result.limitsDecide && " A design beyond a limit misses that goal, but one within it may miss it too."),
    html("div", { class: "beside" },
      html("div", { class: "quarters" }, views.map((view) => view.node),
        html("div", { class: "key" }, key, html("p", { class: "screen note" }, html("label", {}, "Click a design, or give its number: ", number)))),
      chosen));
}
