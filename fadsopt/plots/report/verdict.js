// The opening: the layout, the verdict and the warnings; and then what the score means.

// A goal is never shown as met without the way to the warnings.
function met(flag) {
  if (flag === null) return "–";
  if (!flag) return html("span", { class: "missed" }, "no");
  return html("span", { class: "met" }, "yes", data.warnings.length > 0 && ["; ", html("a", { href: "#warnings" }, "see warning")]);
}

function goalTable({ goals, limitsDecide, summary, flight }) {
  const mean = (cell) => (limitsDecide ? [cell] : []);
  const amount = (value, unit) => (value === null ? null : shown(value, 3) + unit);
  const several = new Set(summary.along_trajectory.map((row) => row.scenario)).size > 1;
  return [
    table(["", "goal", ...mean("3σ, mean"), limitsDecide ? "3σ, worst" : "3 × rms, worst", "met"],
      goals.map((row) => [row.symbol, row.goal + row.unit, ...mean(amount(row.mean, row.unit)), amount(row.worst, row.unit), met(row.met)]),
      { id: "goals" }),
    note("α is the angle of attack, β the sideslip and q the dynamic pressure. ",
      limitsDecide && `A goal is judged on the mean over the ${flight}. `,
      `The worst is at one point of ${several ? "any scenario" : `the ${flight}`}, with all ports working.`),
  ];
}

function opening(result) {
  const { summary, headlines: [verdict, score] } = result;
  const kind = !summary.meets_goals ? "missed" : data.warnings.length ? "doubtful" : "met";
  return html("section", { id: "opening" },
    html("div", { class: "halves" },
      html("figure", {}, shield("layout", summary.layout), shieldKey()),
      html("div", {},
        html("div", { id: "verdict", class: kind }, paragraph(html("strong", {}, verdict)), paragraph(score)),
        html("div", { id: "warnings" }, data.warnings.map((text) => html("p", { class: "warning" }, html("strong", {}, "Warning. "), text))),
        data.warnings.length === 0 && note("The search raised no warnings."),
        goalTable(result),
        html("div", { id: "assumptions" }, result.assumptions.map((text) => note(text))))),
    html("div", { class: "whole" }, portTable(summary.layout),
      note("x is along the axis from the nose, positive forwards. The clock angle runs from +z towards +y, and the cone angle is between the surface's normal and the axis.")));
}

function scoreSection({ summary, names, limits, limitsDecide, meaning }) {
  const baseline = data.baseline, ifBaseline = (...cells) => (baseline ? cells : []);
  const ifLimits = (cell) => (limitsDecide ? [cell] : []);
  const value = (record, name) => {
    const error = record.standard_errors && record.standard_errors[name];
    return error ? `${shown(record[name], 3)} ± ${shown(error, 2)}` : record[name];
  };
  const rows = [...names, "score"].map((name, k) => [
    data.labels[name] || name,
    value(summary, name),
    ...(baseline ? [value(baseline, name), baseline[name] && signedPercent(100 * (summary[name] / baseline[name] - 1))] : []),
    ...ifLimits(limits[k] || 1 / 3),
  ]);
  rows.push(["meets the goals at 3σ", met(summary.meets_goals), ...ifBaseline(met(baseline && baseline.meets_goals), ""), ...ifLimits("")]);
  const bound = summary.lower_bound
    ? `Lower bound: no feasible layout of ${summary.ports} ports scores below ${shown(summary.lower_bound)}, so this one is at most ${summary.gap_percent.toFixed(2)}% above the best possible.`
    : "There is no lower bound on the score.";
  return section("score", "The score, and the value that passes",
    meaning.map((text) => paragraph(text)),
    table(["", `this layout, ${summary.ports} ports`, ...ifBaseline(`baseline, ${baselinePorts.length} ports`, "change"), ...ifLimits("most that the goals allow")], rows),
    summary.standard_errors && note(`± is one standard error, from ${summary.flights} simulated flights.`),
    baseline && !baseline.feasible && note(`The baseline is not feasible: ${baseline.violations.join("; ")}.`),
    paragraph(bound, summary.lower_bound_note && ` Note: ${summary.lower_bound_note}.`));
}
