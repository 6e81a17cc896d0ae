// Charts that compare models over a whole task. Labels go on numeric axes, so they stay text.

const GROUP_TITLES = { origin: "Last year seen", size: "Population", growth: "Past growth", age: "Age" };

function breakdownChart(view, width, name) {
  const by = name.replace("by-", "");
  const { kind, charts: { [name]: { groups, points, values } } } = view.task;
  const measure = by === "age" ? { title: "Error", unit: "%", best: 0 } : view.task.measure;
  const inYears = groups.every((group) => Number.isFinite(+group)) && (by === "horizon" || by === "origin");
  const xs = groups.map((group, index) => (inYears ? +group : index));
  const title = GROUP_TITLES[by] ?? (kind === "forecast" ? "Years ahead" : "Years since the last census");
  const traces = view.shown().map((model) => modelTrace(model, values[model.index].map((y, index) => ({
    x: xs[index], y,
    text: `${title}: ${plain(groups[index])}<br>${plain(measure.title)}: ${measured(measure, y)}${points ? ` (${fixed(points[index], 0)} points)` : ""}`,
  })), groups.length < 16 ? "lines+markers" : "lines"));
  const { range, remark } = errorRange(view.shown().map(({ label, index }) => ({ label, ys: values[index] })), (y) => measured(measure, y), measure.best);
  const wrapped = (group) => plain(group).replaceAll("-", "−").replace(/ (to|and|or|a) /, (_, word) => (word === "to" ? " to<br>" : `<br>${word} `));
  const xaxis = inYears
    ? yearAxis(...extent(xs), width, title)
    : bottomAxis(title, { ...labelledTicks(groups.map(wrapped)), range: [-0.5, groups.length - 0.5], tickfont: { size: width < 420 ? 10 : 11 } });
  if (by === "age") xaxis.ticktext = xaxis.ticktext.map((text, index) => (index % Math.ceil(groups.length * 55 / width) ? "" : text));
  if (by === "age") xaxis.tickangle = 0;
  if (by === "origin" && inYears && xs.length < 7) xaxis.tickvals = xs;
  return { traces, remark, layout: { xaxis, yaxis: valueAxis(range, measure.unit === "%" ? "%" : "") } };
}

function winsChart(view, width) {
  const models = view.shown();
  const { rates, chances } = view.task.charts.wins;
  const z = models.map((row) => models.map((column) => (row === column ? null : rates[row.index][column.index])));
  const share = (rate) => (rate === null ? "" : `${Math.round(100 * rate)}%`);
  const chance = (row, column) => {
    const p = chances[row.index][column.index];
    return p === null ? "" : `<br>Test of equal average errors: adjusted p ${p < 0.001 ? "&lt; 0.001" : `= ${number(p, 2)}`}`;
  };
  const letter = (index) => (index < 26 ? String.fromCharCode(65 + index) : String(index + 1));
  // Columns carry the models' names where they fit, and otherwise letters.
  const roomy = models.every(({ label }) => 7 * label.length * (models.length + 1.5) < width);
  const names = models.map(({ label }, index) => (
    roomy ? plain(label) : `${plain(shortened(label, width < 420 ? 18 : 28))}  <b>${letter(index)}</b>`
  ));
  const frame = { showgrid: false, ticklabelstandoff: 6 };
  return {
    height: models.length > 10 ? 26 * models.length + 40 : undefined,
    traces: [{
      type: "heatmap", z, zmin: 0, zmax: 1, xgap: 2, ygap: 2, showscale: false, hoverinfo: "text", hoverongaps: false,
      colorscale: [[0, colour("loses")], [0.5, colour("wash")], [1, colour("wins")]],
      text: z.map((row) => row.map(share)), texttemplate: models.length * 45 < width ? "%{text}" : "", textfont: { color: colour("ink"), size: 12 },
      hovertext: z.map((row, i) => row.map((rate, j) => `${plain(models[i].label)} beat<br>${plain(models[j].label)}<br>${share(rate)} of the time${chance(models[i], models[j])}`)),
    }],
    layout: {
      showlegend: false, margin: { l: 8, r: 8, t: 28, b: 12 },
      xaxis: axis({ ...labelledTicks(roomy ? names : models.map((_, index) => `<b>${letter(index)}</b>`)), ...frame, side: "top", tickangle: 0 }),
      yaxis: axis({ ...labelledTicks(names), ...frame, autorange: "reversed" }),
    },
  };
}

function coverageChart(view, width) {
  const { shares } = view.task.charts.coverage;
  const hasRange = ({ index }) => shares[index].some((share) => share !== null);
  const models = (view.shown().some(hasRange) ? view.shown() : view.task.models).filter(hasRange);
  const levels = [[80, "series-0", "circle"], [95, "series-1", "diamond"]];
  const lowest = extent([60, ...models.flatMap(({ index }) => shares[index])])[0];
  return {
    height: models.length > 10 ? 24 * models.length + 70 : undefined,
    remark: view.shown().every(hasRange) ? "" : "Only models that gave ranges are shown.",
    traces: levels.map(([level, tone, symbol], column) => ({
      type: "scatter", mode: "markers", name: `${level}% range`, hoverinfo: "text",
      x: models.map(({ index }) => shares[index][column]), y: [...models.keys()], marker: { color: colour(tone), symbol, size: 10 },
      hovertext: models.map(({ label, index }) => `<b>${plain(label)}</b><br>${level}% promised, ${percent(shares[index][column])} held`),
    })),
    layout: {
      margin: { l: 8, r: 18, t: 26, b: 30 },
      xaxis: bottomAxis("Actual coverage", { range: [Math.max(lowest - 8, -2), 101], ticksuffix: "%" }),
      yaxis: axis({ ...labelledTicks(models.map(({ label }) => plain(shortened(label, width < 420 ? 18 : 28)))), range: [models.length - 0.5, -0.5], ticklabelstandoff: 6 }),
      shapes: levels.map(([x, tone]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: colour(tone), width: 1, dash: "dot" } })),
      annotations: levels.map(([x, tone], column) => ({
        text: column ? "◆ 95%" : "Promised: ● 80%", x, xanchor: column ? "center" : "right", xshift: column ? 0 : 12,
        y: 1, yref: "paper", yanchor: "bottom", showarrow: false, font: { color: colour(tone) },
      })),
    },
  };
}

/** Any section's `Lines`, as markup.py lays it out. */
function linesChart({ lines, dots, bands, xAxis }, width) {
  const traces = [
    ...Object.entries(bands).flatMap(([name, limits]) => bandTraces(name, null, limits, "series-0", 0.15)),
    ...lines.map(({ label, points }, slot) => modelTrace({ label, slot }, points, points.length > 1 ? "lines" : "markers")),
    ...dots.map(({ label, points }) => modelTrace({ label, slot: null }, points, "markers")),
  ];
  const [xs, ys] = ["x", "y"].map((side) => extent(traces.flatMap((trace) => trace[side])));
  return { traces, layout: { ...(traces.length > 1 && legends()), xaxis: yearAxis(...xs, width, xAxis === "Year" ? "" : xAxis), yaxis: valueAxis(ys) } };
}

function slopeChart(models, width) {
  const rows = models.map(([label, ...ranks]) => ({ label, ranks }));
  const sides = [0, 1].map((side) => [...rows].sort((a, b) => a.ranks[side] - b.ranks[side]));
  const tone = (row) => (row === sides[1][0] ? "series-0" : row === sides[0][0] ? "series-1" : "");
  const narrow = width < 520;
  const room = narrow ? 0.38 * width : Math.min(0.33 * width, 7 * extent([10, ...rows.map(({ label }) => label.length)])[1] + 44);
  const label = (row, side) => {
    const name = plain(shortened(row.label, Math.floor((room - 26) / (narrow ? 5.2 : 6.4))));
    return {
      text: side ? `<b>${row.ranks[1]}</b>  ${name}` : `${name}  <b>${row.ranks[0]}</b>`, showarrow: false,
      x: side, y: sides[side].indexOf(row), xanchor: side ? "left" : "right", xshift: side ? 6 : -6,
      font: { color: colour(tone(row) || "soft"), size: narrow ? 10 : 12 },
    };
  };
  const heading = (text, side) => (
    { text: `<b>${text}</b>`, x: side, y: 1, yref: "paper", yanchor: "bottom", xanchor: side ? "left" : "right", showarrow: false, font: { color: colour("ink") } }
  );
  return {
    height: Math.max(22 * rows.length + 40, 170),
    traces: rows.map((row) => ({
      type: "scatter", mode: "lines+markers", x: [0, 1], y: sides.map((side) => side.indexOf(row)),
      line: { color: colour(tone(row) || "muted"), width: tone(row) ? 2.5 : 1 }, marker: { size: 6 }, hoverinfo: "text",
      hovertext: `<b>${plain(row.label)}</b><br>Fit: rank ${row.ranks[0]}<br>Forecast: rank ${row.ranks[1]}`,
    })),
    layout: {
      showlegend: false, margin: { l: room, r: room, t: 30, b: 8 },
      xaxis: { visible: false, fixedrange: true, range: [0, 1] },
      yaxis: { visible: false, fixedrange: true, range: [rows.length - 0.5, -0.5] },
      annotations: [heading("Fit to the past", 0), heading("Unseen years", 1), ...rows.flatMap((row) => [label(row, 0), label(row, 1)])],
    },
  };
}
