// The tables that follow the chosen place, each in the form that fillTable takes.

const sevenDigits = (value) => +value.toPrecision(7);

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
  const column = 4 * task.ranged.indexOf(model.index);
  const ranges = new Map(column < 0 ? [] : fromOrigin(view, task.ranges).map(({ x, values }) => [x, values]));
  const range = (x, offset) => {
    const ends = [...(ranges.get(x)?.subarray(column + offset, column + offset + 2) ?? [NaN, NaN])];
    return [ends.some(Number.isNaN) ? "–" : between(...ends), ...ends];
  };
  const points = fromOrigin(view, task.forecasts);
  return {
    title: `${view.subject()}, projected with ${model.label}`,
    columns: [["Year"], ["Population", "population"], ["80% range", "lo_80", "hi_80"], ["95% range", "lo_95", "hi_95"]],
    rows: points.map(({ x, when, values }) => [[when], [persons(values[model.index]), values[model.index]], range(x, 0), range(x, 2)]),
    folded: points.map((point) => points.length > 10 && point.year % 5 > 0 && point !== points.at(-1)),
  };
}

function parameterTable(view) {
  const here = (block) => rowsOf(block, view.place).filter(({ key }) => key[0] === view.origin);
  const rows = [
    ...here(view.task.parameters).map(({ key: [, model, name], values: [value, stderr] }) => (
      [[model], [name], [number(value, 4), sevenDigits(value)], [number(stderr, 2), sevenDigits(stderr)], [""]]
    )),
    ...here(view.task.remarks).map(({ key: [, model, status, message] }) => (
      [[model], [""], [""], [""], [status === "ok" ? message : `${status}: ${message}`]]
    )),
  ];
  return {
    title: `Fits for ${view.subject()}, on data to ${view.origin}`,
    columns: [["Model"], ["Parameter"], ["Value", "value"], ["Standard error", "stderr"], ["Note"]],
    rows: rows.sort((a, b) => a[0][0].localeCompare(b[0][0], "en")),
    note: rows.length ? "In persons and years." : "These models report no parameters or warnings here.",
  };
}

const PLACE_TABLES = { ranking: rankingTable, years: yearsTable, parameters: parameterTable };
