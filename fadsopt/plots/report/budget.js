// Each source's part in the error, and what would have to shrink.
function budgetSection({ summary, limitsDecide, goals, entryColumns }) {
  const columns = goals.map(({ name }, k) => [entryColumns[k].replace("rms", "sigma"), name]);
  const title = "Where the error comes from", { budget } = summary;
  if (!budget || !budget.length) return section("budget", title, note("This result was stored without an error budget. Run fadsopt evaluate --details on its layout for one."));
  const totals = columns.map(([sigma]) => Math.hypot(...budget.map((row) => row[sigma])));
  // Three figures of the total, and as many decimals down its column.
  const amount = (value, k) => value.toFixed(Math.min(Math.max(2 - Math.floor(Math.log10(totals[k])), 0), 9));
  const cells = (row) => columns.flatMap(([sigma, quantity], k) => {
    const share = row[`share_${quantity}_percent`];
    return [amount(row[sigma], k), barred(`${share.toFixed(0)}%`, share / 100)];
  });
  return section("budget", title,
    table(["source", ...columns.flatMap(([sigma]) => [data.labels[sigma], "share"])],
      [...budget.map((row) => [row.source, ...cells(row)]), ["together", ...totals.flatMap((total, k) => [amount(total, k), ""])]],
      { class: "summed" }),
    note("Each source's σ, and its share of the variance. The σ add as squares. A source is named by its key in the case, or by its error shape in the pressure table.",
      !limitsDecide && " These come from a linear analysis of the filter, and not from the simulated flights."),
    summary.remedies.map((remedy) => paragraph(remedy.text)),
    paragraph(`Independent checks on the pressure table: ${summary.table_checks}. Three well-separated ports are spent on α, β and q; each further one can show in flight that the table is wrong.`));
}
