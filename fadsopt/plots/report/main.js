// The order of the page.
const { sweep, run } = data;
const body = html("div");

function show(index) {
  const result = data.results[index];
  replace(body, opening(result), scoreSection(result), sweep && countSection(sweep, result),
    frontSection(result), entrySection(result), budgetSection(result), lossSection(result));
}

// A sweep opens on the point of diminishing returns, or else on its greatest.
const recommended = data.results.findIndex((result) => sweep && result.summary.ports === sweep.recommended);
const first = recommended < 0 ? data.results.length - 1 : recommended;
show(first);
replace(document.getElementById("report"),
  html("h1", {}, `Pressure ports for ${run.source}`),
  note(`fadsopt ${run.versions.fadsopt}, objective ${run.options.objective}, seed ${run.seed}`),
  sweep && [html("div", { id: "headlines" }, sweep.headlines.map((text) => paragraph(text))), countMenu(first, show)],
  body,
  inputSection());
