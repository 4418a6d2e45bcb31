// For a sweep: the score and the gain against the number of ports.
const BOUND = { stroke: "#555", "stroke-dasharray": "2 3", "stroke-width": 1.5 };

function countCharts({ counts: rows, recommended, min_gain_percent: minGain }, passing) {
  const series = (name) => rows.filter((row) => row[name] !== null).map((row) => [row.ports, row[name]]);
  const [scores, bounds, gains] = ["score", "lower_bound", "gain_percent"].map(series);
  const ports = axis("ports", rows.map((row) => row.ports), { whole: true });
  const score = chart(ports, axis("score", [...scores, ...bounds].map(([, value]) => value), { goal: passing, zero: true }));
  score.drawGoals();
  score.add(score.line(bounds, BOUND), score.line(scores, { stroke: BLUE, "stroke-width": 2 }),
    scores.map((point) => score.dot(point, point[0] === recommended ? PORT : { r: 3.5, fill: BLUE })));

  const gain = chart(ports, axis("gain from the last port (%)", [minGain, ...gains.map(([, value]) => value)], { zero: true }));
  gain.add(gains.map(([count, value]) => gain.line([[count, 0], [count, value]], { stroke: BLUE, "stroke-width": Math.min(24, 130 / rows.length) })),
    svg("path", { d: `M${FRAME.left} ${gain.up(minGain)}H${FRAME.right}`, stroke: RED, "stroke-width": 1.5 }));
  return html("figure", {}, html("div", { class: "pair" }, score.node, gain.node), legend([
    [stroke({ stroke: BLUE, "stroke-width": 2 }), "best layout found"],
    recommended && [svg("circle", PORT), "point of diminishing returns"],
    bounds.length && [stroke(BOUND), "lower bound"],
    [stroke({ class: "goal" }), "limit: needed for the goals, but not enough"],
    [stroke({ stroke: RED, "stroke-width": 1.5 }), `least gain worth a port, ${minGain}%`],
  ]));
}

function countSection(sweep, { limits, limitsDecide }) {
  const rows = sweep.counts;
  return section("counts", "How many ports",
    countCharts(sweep, limitsDecide ? 1 / 3 : limits[0]),
    table(["ports", "score", "lower bound", "gain from the last port", "a design meets the goals"],
      rows.map((row) => [row.ports, row.score, row.lower_bound, row.gain_percent && `${fixed(row.gain_percent, 1)}%`, met(row.meets_goals)])),
    note("No feasible layout scores below the lower bound. The gain is the fall in score from one port fewer."),
    rows.filter((row) => row.score === null).map((row) => note(`No layout of ${row.ports} ports: ${row.note}`)));
}

function countMenu(first, show) {
  const menu = html("select", { id: "count" }, data.results.map((result, index) => html("option", { value: index }, `${result.summary.ports} ports`)));
  menu.value = first;
  menu.addEventListener("change", () => show(Number(menu.value)));
  return html("p", { class: "screen" }, html("label", {}, "Show the result for ", menu));
}
