// One place's data, forecasts and residuals. `view` is the reader's choices for a task (task.js).

const LOOKS_AHEAD = ["forecast", "projection"];

const fromOrigin = (view, block) => pointsOf(block, view.place).filter((point) => point.origin === view.origin);

function dataTrace(name, points, marker) {
  return {
    type: "scatter", mode: "markers", name, hoverinfo: "text", showlegend: points.length > 0,
    x: points.map((point) => point.x), y: points.map((point) => point.y),
    hovertext: points.map((point) => `<b>${name}</b><br>${point.when}: ${persons(point.y)}`),
    marker: { color: colour("ink"), size: points.length > 25 ? 4 : 6, ...marker },
  };
}

function bandTraces(name, start, limits, tone, opacity) {
  const points = limits.filter(({ low, high }) => Number.isFinite(low + high));
  if (!points.length) return [];
  const edge = [...(start ? [{ x: start.x, low: start.y, high: start.y }] : []), ...points];
  const back = [...edge].reverse();
  return [{
    type: "scatter", mode: "lines", fill: "toself", name, hoverinfo: "skip", opacity,
    x: [...edge, ...back].map((point) => point.x), line: { width: 0 }, fillcolor: colour(tone),
    y: [...edge.map((point) => point.high), ...back.map((point) => point.low)],
  }];
}

function fanTraces(view, start) {
  const { task } = view;
  const column = 4 * task.ranged.indexOf(view.range);
  if (column < 0 || !task.models[view.range].on) return [];
  return [[95, 2, 0.12], [80, 0, 0.22]].flatMap(([level, offset, opacity]) => bandTraces(
    `${level}% range`, start,
    fromOrigin(view, task.ranges).map(({ x, values }) => ({ x, low: values[column + offset], high: values[column + offset + 1] })),
    lookOf(task.models[view.range]).tone, opacity,
  ));
}

function modelLine(view, model) {
  const { task } = view;
  const column = 4 * task.ranged.indexOf(model.index);
  const ranges = new Map(column < 0 ? [] : fromOrigin(view, task.ranges).map(({ x, values }) => [x, values]));
  const byDate = new Map();
  for (const { x, when, values } of [...fromOrigin(view, task.curves), ...fromOrigin(view, task.forecasts)]) {
    const [y, range] = [values[model.index], ranges.get(x)];
    const ends = range && !Number.isNaN(range[column]) ? `<br>80% range: ${between(range[column], range[column + 1])}` : "";
    if (!byDate.has(x) || !Number.isNaN(y)) byDate.set(x, { x, y, text: `${when}: ${persons(y)}${ends}` });
  }
  return [...byDate.values()].sort((a, b) => a.x - b.x);
}

function periodMarks(task, seen, [left, right], width) {
  const label = (text, x, xanchor) => ({ text, x, xanchor, y: 1, yref: "paper", yanchor: "bottom", showarrow: false });
  const upright = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  if (task.kind === "intercensal") {
    const roomy = task.sawCounts && seen.length * 130 < width;
    return {
      shapes: seen.map(({ x }) => ({ type: "line", x0: x, x1: x, ...upright, line: { color: colour("muted"), width: 1, dash: "dot" } })),
      annotations: seen.length * 36 > width - 100 ? [] : seen.map(({ x, year }, index) => (
        label(roomy ? `${year} census` : String(year), x, (roomy && { 0: "left", [seen.length - 1]: "right" }[index]) || "center")
      )),
    };
  }
  if (task.kind === "fit" || !seen.length) return {};
  const split = seen.at(-1).x;
  return {
    shapes: [{ type: "rect", x0: split, x1: right + (right - left), ...upright, fillcolor: colour("ink"), opacity: 0.045, line: { width: 0 } }],
    annotations: task.kind === "forecast"
      ? [label("Training years ", split, "right"), label((right - split) / (right - left) * width > 90 ? " Test years" : " Test", split, "left")]
      : [label(`Data to ${seen.at(-1).year} `, split, "right"), label(" Projected", split, "left")],
  };
}

/** The counts that the models saw. An origin is a year or a day, and a total's is always a year. */
function trainingPoints(view) {
  const { task, origin } = view;
  const observed = pointsOf(view.table.observed, view.place);
  if (task.kind === "intercensal") return observed.filter(({ year }) => task.censuses.includes(year));
  const [first, last] = task.train[origin] ?? Object.entries(task.train).find(([day]) => day.startsWith(origin))?.[1] ?? [-Infinity, parseInt(origin)];
  return observed.filter(({ year, when }) => year >= first && year <= last && !(origin.includes("-") && when > origin));
}

/** Where a long past would leave the forecasts little room, the chart begins at this year. */
function recentStart(view) {
  const [past, origin] = [trainingPoints(view), parseInt(view.origin)];
  const reach = Math.max(2 * (fromOrigin(view, view.task.forecasts).at(-1)?.year - origin), 10);
  const recent = past.filter(({ year }) => year >= origin - reach);
  const worthwhile = LOOKS_AHEAD.includes(view.task.kind) && recent.length > 5 && past[0].year < origin - 1.5 * reach;
  return worthwhile ? recent[0].x : null;
}

function placeChart(view, width) {
  const { task } = view;
  const asked = fromOrigin(view, task.forecasts);
  // A year can hold a seen date and an unseen one, as when a census falls after the mid-year.
  const unseen = new Set(task.kind === "fit" ? [] : asked.map(({ x }) => x));
  const past = trainingPoints(view).filter(({ x }) => task.answer || !unseen.has(x));
  const start = (view.wholePast ? null : recentStart(view)) ?? -Infinity;
  const seen = past.filter(({ x }) => x >= start);
  const actual = task.kind === "fit" ? [] : asked.map((p) => ({ ...p, y: p.values.at(-1) })).filter(({ y }) => !Number.isNaN(y));
  const looksAhead = LOOKS_AHEAD.includes(task.kind);
  // The baseline's line over the training years is no fit, and the answer's chart shows no fit at all.
  const begins = (model) => (looksAhead && (model.slot === null || view.isAnswer) ? seen.at(-1)?.x ?? start : start);
  const lines = view.shown().map((model) => ({ model, points: modelLine(view, model).filter(({ x }) => x >= begins(model)) }));
  const fans = fanTraces(view, looksAhead && seen.at(-1));
  const overlays = [...scenarioTraces(view, looksAhead && seen.at(-1)), ...yardstickTraces(view, asked.at(-1)?.year)];

  const known = [...seen, ...actual].map(({ y }) => y);
  const [low, high] = extent(known);
  const bounds = [-Infinity, high + (task.kind === "projection" ? Math.max(6 * (high - low), 2 * high) : Math.max(high - low, high / 2))];
  if (task.kind !== "projection") bounds[0] = low - Math.max(high - low, low / 2);
  const { range, remark } = steadyRange(
    [...known, ...overlays.flatMap(({ y }) => y), ...fans.flatMap(({ y }) => y).filter((y) => y >= bounds[0] && y <= bounds[1])],
    lines.map(({ model, points }) => ({ label: model.label, ys: points.map(({ y }) => y) })),
    bounds,
    persons,
  );
  const years = extent([...seen, ...asked].map(({ x }) => x));
  const traces = lines.flatMap(({ model: own, points }) => {
    const model = task.scenario && own.label === task.answer?.model ? { ...own, label: `Scenario: ${task.scenario}` } : own;
    if (!looksAhead) return [modelTrace(model, points, points.length > 1 ? "lines" : "markers")];
    const split = points.findLastIndex(({ x }) => x < (asked[0]?.x ?? Infinity));
    const fitted = modelTrace(model, points.slice(0, split + 1));
    return [
      { ...fitted, line: { ...fitted.line, width: 1 }, opacity: 0.7, showlegend: false },
      modelTrace(model, split < 0 && task.answer ? [...seen.slice(-1), ...points] : points.slice(Math.max(split, 0)), asked.length < 4 ? "lines+markers" : "lines"),
    ];
  });
  const missing = lines.filter(({ model }) => asked.length && asked.every(({ values }) => Number.isNaN(values[model.index])));
  const censuses = task.kind === "intercensal";
  const recast = seen.filter(({ year }) => year <= view.table.recastUntil[view.place]);
  return {
    subject: view.subject(),
    remark: [
      seen.length < past.length ? `The data go back to ${past[0].year}.` : "",
      view.table.incomplete.includes(view.place) ? "Some dots leave out areas that lack that date, at most 1% of the total." : "",
      recast.length ? "Squares were not counted on this boundary: they are shares of earlier areas." : "",
      task.variants.length ? "A scenario is an assumption, not a range." : "",
      fans.length && !view.isAnswer ? `The bands are the 80% and 95% ranges of ${task.models[view.range].label}.` : "",
      remark,
      missing.length ? `No figures here from ${missing.map(({ model }) => model.label).join(", ")}.` : "",
    ].join(" "),
    traces: [
      ...fans,
      ...traces,
      ...overlays,
      dataTrace(task.sawCounts ? "Census" : "Observed", seen.slice(recast.length), censuses ? { symbol: "diamond", size: 11 } : {}),
      dataTrace("Recast", recast, { symbol: "square-open", size: 7, line: { width: 1.2 } }),
      dataTrace("Actual", actual, { symbol: "circle-open", size: actual.length > 15 ? 5 : 7, line: { width: 1.2 } }),
    ],
    layout: {
      xaxis: yearAxis(...years, width), yaxis: valueAxis(range), margin: { l: 8, r: 14, t: overlays.at(-1)?.legend ? 48 : 26, b: 30 },
      ...periodMarks(task, seen, years, width), ...(view.isAnswer || overlays.length ? legends() : {}),
    },
  };
}

function residualChart(view, width) {
  const asked = fromOrigin(view, view.task.forecasts).filter(({ values }) => values.at(-1) > 0);
  if (!asked.length) return { traces: [], layout: { xaxis: { visible: false }, yaxis: { visible: false } }, remark: "There are no actual values above zero here." };
  const traces = view.shown().map((model) => modelTrace(model, asked.map(({ x, when, values }) => {
    const y = 100 * (values[model.index] / values.at(-1) - 1);
    return { x, y, text: `${when}: ${percent(y, true)}` };
  }), asked.length < 13 ? "lines+markers" : "lines"));
  const { range, remark } = errorRange(view.shown().map(({ label }, index) => ({ label, ys: traces[index].y })), (y) => percent(y, true));
  const margin = (range[1] - range[0]) * 0.04;
  return {
    subject: view.subject(), traces, remark,
    layout: {
      xaxis: yearAxis(...extent(asked.map(({ x }) => x)), width), margin: { l: 8, r: 14, t: 26, b: 30 },
      yaxis: { ...valueAxis([range[0] - margin, range[1]], "%"), zeroline: true, zerolinecolor: colour("ink") },
    },
  };
}
