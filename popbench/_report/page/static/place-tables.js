// The tables that follow the chosen place, each in the form that fillTable takes.

const rangeCell = (low, high) => [Number.isNaN(low + high) ? "–" : between(low, high), low, high];

const foldedYears = (points) => points.map((point) => points.length > 10 && point.year % 5 > 0 && point !== points.at(-1));

function rankingTable(view) {
  const { models, rankings } = view.task;
  const rows = rowsOf(rankings, view.place).map(({ key, values: [rank, error, failed] }) => ({ key, rank, error, failed }));
  if (!rows.length) return null;
  rows.sort((a, b) => (a.rank || Infinity) - (b.rank || Infinity) || 0);
  const written = (rank) => (rank ? rank + (rows.filter((row) => row.rank === rank).length > 1 ? "=" : "") : "–");
  return {
    title: `Ranking for ${view.subject()}`,
    columns: [["Rank", "rank"], ["Model"], ["Average error", "mape"], ["Failed points", "failed"]],
    heading: 1,
    folded: rows.map(({ key }, index) => rows.length > 11 && index >= 8 && models[key].slot !== null),
    rows: rows.map(({ key, rank, error, failed }) => (
      [[written(rank), rank], [models[key].label], [percent(error), sevenDigits(error)], [fixed(failed, 0), failed]]
    )),
    note: "By mean absolute percentage error over all of this place's scored points. One place's record is thin evidence beside the leaderboard.",
  };
}

function yearsTable(view) {
  const { task } = view;
  const model = task.models[view.range]?.on ? task.models[view.range] : view.shown()[0] ?? task.models[0];
  const byDate = (block) => new Map(fromOrigin(view, block).map(({ x, values }) => [x, values]));
  const [ranges, scenarios] = [byDate(task.ranges), byDate(task.scenarios)];
  const column = 4 * task.ranged.indexOf(model.index);
  const levels = column < 0 ? [] : [80, 95];
  const variants = model.label === task.answer?.model ? task.variants : [];
  const figure = (value = NaN) => [persons(value), value];
  const points = fromOrigin(view, task.forecasts);
  return {
    title: `${view.subject() || "The population"}, year by year, by ${model.label}`,
    columns: [
      ["Year"], variants.length ? [task.scenario, task.scenario] : ["Population", "population"],
      ...levels.map((level) => [`${level}% range`, `lo_${level}`, `hi_${level}`]), ...variants.map((name) => [name, name]),
    ],
    rows: points.map(({ x, when, values }) => [
      [when], figure(values[model.index]),
      ...levels.map((_, level) => rangeCell(...ranges.get(x).slice(column + 2 * level))),
      ...variants.map((_, variant) => figure(scenarios.get(x)?.[variant])),
    ]),
    folded: foldedYears(points),
    note: variants.length && levels.length ? `The ranges are those of the scenario “${task.scenario}”.` : "",
  };
}

function parameterTable(view) {
  const here = (block) => rowsOf(block, view.place).filter(({ key }) => key[0] === view.origin);
  const rows = [
    ...here(view.task.parameters).map(({ key: [, model, name], values: [value, stderr] }) => (
      [[model], [name], [number(value, 4), sevenDigits(value)], [number(stderr, 2), sevenDigits(stderr)], [""]]
    )),
    ...here(view.task.fits).map(({ key: [, model, status, message], values: [hundredths] }) => [
      [model], ...(Number.isNaN(hundredths) ? [[""], [""]] : [["Durbin–Watson"], [fixed(hundredths / 100, 2), hundredths / 100]]),
      [""], [status === "ok" ? message : `${status}: ${message}`],
    ]),
  ];
  return {
    title: `Fits for ${view.subject()}, on data to ${view.origin}`,
    columns: [["Model"], ["Parameter"], ["Value", "value"], ["Standard error", "stderr"], ["Note"]],
    rows: rows.sort((a, b) => a[0][0].localeCompare(b[0][0], "en")),
    note: rows.length ? "In persons and years. Durbin–Watson is near 2 where residuals are independent, as the standard errors assume." : "These models report no parameters or warnings here.",
  };
}

function downloadEveryPlace({ task, table, places }) {
  const model = task.models.find(({ label }) => label === task.answer.model);
  const column = 4 * task.ranged.indexOf(model.index);
  const lines = places.flatMap((place) => {
    const ranges = column < 0 ? [] : pointsOf(task.ranges, place);
    return pointsOf(task.forecasts, place).map(({ when, values }, row) => [
      csvText(table.codes[place]), csvText(table.labels[place]), place < table.totals, when,
      ...[values[model.index], ...(ranges[row]?.values.slice(column, column + 4) ?? [])].map((value) => (Number.isNaN(value) ? "" : value)),
    ]);
  });
  const header = ["series", "name", "aggregate", "year", "population", ...(column < 0 ? [] : ["lo_80", "hi_80", "lo_95", "hi_95"])];
  download(fileName(task.name, "csv"), csvFile([header, ...lines]), "text/csv");
}

const PLACE_TABLES = { ranking: rankingTable, years: yearsTable, parameters: parameterTable, areas: areasTable, broad: broadTable };
