// The error of each quantity along the entry.
const SCENARIO_COLOURS = [BLUE, RED, PINK, AMBER, SKY, "black"];
const BASELINE_LINE = { stroke: "#888", "stroke-dasharray": "2 3", "stroke-width": 1.5 };

function entrySection({ summary, goals, entryColumns, limitsDecide, flight }) {
  const rows = summary.along_trajectory, scenarios = [...new Set(rows.map((row) => row.scenario))];
  const timed = "time_s" in rows[0], along = timed ? "time_s" : "mach", error = limitsDecide ? "σ" : "rms error";
  const baseline = flight === "entry" && scenarios.length === 1 && data.baseline && data.baseline.score ? data.baseline.along_trajectory : [];
  const named = scenarios.length <= SCENARIO_COLOURS.length;
  const style = (s) => ({ stroke: named ? SCENARIO_COLOURS[s] : BLUE, "stroke-width": named ? 1.5 : 0.6 });
  const x = axis(timed ? "time (s)" : "Mach number", rows.map((row) => row[along]), { reversed: !timed && flight === "entry" });

  // The points of an envelope come in no order, so no line joins them.
  const joined = (points) => (flight === "entry" ? points : []);
  const charts = entryColumns.map((column, k) => {
    const { symbol, unit, goal } = goals[k];
    const points = (some) => some.filter((row) => row[column] !== null).map((row) => [row[along], row[column]]).sort((a, b) => a[0] - b[0]);
    const values = points([...rows, ...baseline]).map(([, value]) => value);
    const plot = chart(x, axis(`${error} of ${symbol}${unit && ` (${unit === "°" ? "deg" : unit.trim()})`}`, values, { goal: goal / 3, zero: true }));
    plot.drawGoals();
    return plot.add(plot.line(joined(points(baseline)), BASELINE_LINE), scenarios.map((name, s) => {
      const own = points(rows.filter((row) => row.scenario === name));
      return [plot.line(joined(own), style(s)), named && own.map((point) => plot.dot(point, { r: 2, fill: style(s).stroke }))];
    }));
  });
  const lines = !named ? [`each of ${scenarios.length} scenarios`] : scenarios.length > 1 ? scenarios : ["the compromise"];
  return section("entry", limitsDecide ? (flight === "entry" ? "σ along the entry" : "σ over the envelope") : "The filter's error along the entry",
    html("div", { class: "thirds" }, charts),
    legend([...lines.map((name, s) => [stroke(style(s)), name]), baseline.length && [stroke(BASELINE_LINE), "baseline"], [stroke({ class: "goal" }), "limit: goal ÷ 3"]]),
    note("For the compromise, with all ports working. Where a curve is above the dashed line, three times its error is beyond the goal."));
}
