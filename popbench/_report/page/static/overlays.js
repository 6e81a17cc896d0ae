// What is drawn beside a projection: someone else's figures, and the scenarios.

function yardstickTraces(view, lastYear) {
  const points = pointsOf(view.task.yardstick, view.place).filter(({ year }) => year <= lastYear);
  if (!points.length) return [];
  const marker = { symbol: "diamond", size: 10, color: colour("series-3"), line: { color: colour("paper"), width: 1 } };
  return [{ ...dataTrace(plain(view.task.compared), points, marker), legend: "legend2" }];
}

/** The task's own scenario is the model's line, so only its variants are added. */
function scenarioTraces(view, start) {
  const points = fromOrigin(view, view.task.scenarios);
  return view.task.variants.map((name, column) => modelTrace(
    { label: `Scenario: ${name}`, slot: view.task.models.length + column },
    [...(start ? [start] : []), ...points.map(({ x, when, values }) => ({ x, when, y: values[column] }))],
  ));
}

/** A yardstick's long name has a legend of its own, above the chart, since it would widen every entry. */
function legends() {
  const row = { orientation: "h", x: 0, xref: "container", yref: "container", itemclick: false, itemdoubleclick: false, traceorder: "normal" };
  return { showlegend: true, legend: { ...row, y: 0, yanchor: "bottom" }, legend2: { ...row, y: 1, yanchor: "top" } };
}
