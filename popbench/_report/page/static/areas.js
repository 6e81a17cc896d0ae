// Going down through the levels of areas, and which of them grow and shrink most.

const MOST_AREAS_LISTED = 500;
const MOST_BARS = 16;

/** The columns of `changes` in areas.py. */
function changeOf(view, place) {
  const [row] = rowsOf(view.task.changes, place);
  if (!row) return null;
  const [firstYear, first, lastYear, last, low, high] = row.values;
  const label = view.table.labels[place];
  return { place, label, firstYear, first, lastYear, last, low, high, persons: last - first, percent: first > 0 ? 100 * (last / first - 1) : NaN };
}

const parentOf = (table, place) => table.parents[place] ?? -1;

function ancestors(table, place) {
  const parent = parentOf(table, place);
  return parent < 0 ? [] : [...ancestors(table, parent), parent];
}

/** The total whose parts are listed: the chosen one, or the one that the chosen area is in. -1 is the whole table. */
const openTotal = (view) => (view.place < view.table.totals ? view.place : parentOf(view.table, view.place));

function fillTrail(holder, view) {
  const { labels } = view.table;
  holder.replaceChildren(
    ...ancestors(view.table, view.place).map((place) => element("li", {}, placeButton(place, labels[place]))),
    element("li", { "aria-current": "true" }, labels[view.place]),
  );
  holder.hidden = holder.children.length < 2;
}

const placeButton = (place, label) => element("button", { type: "button", class: "text link", "data-go": place }, label);

const sharedYear = (changes, key, otherwise) => (changes.every((change) => change[key] === changes[0][key]) ? String(changes[0][key]) : otherwise);

function areasTable(view) {
  const total = openTotal(view);
  const parts = view.places.filter((place) => parentOf(view.table, place) === total).map((place) => changeOf(view, place)).filter(Boolean);
  if (!parts.length) return null;
  const listed = parts.sort((a, b) => b.first - a.first).slice(0, MOST_AREAS_LISTED);
  const [start, end] = [sharedYear(listed, "firstYear", "Start"), sharedYear(listed, "lastYear", "End")];
  const ranged = listed.some(({ low }) => !Number.isNaN(low));
  return {
    title: total < 0 ? "Every place" : `Within ${view.table.labels[total]}`,
    columns: [["Place"], [start, start], [end, end], ["Change", "change_percent"], ["In persons", "change"], ...(ranged ? [["80% range", "lo_80", "hi_80"]] : [])],
    rows: listed.map((part) => [
      [placeButton(part.place, part.label)], [persons(part.first), part.first], [persons(part.last), part.last],
      [percent(part.percent, true), sevenDigits(part.percent)], [signedPersons(part.persons), part.persons],
      ...(ranged ? [rangeCell(part.low, part.high)] : []),
    ]),
    folded: listed.map((part, index) => listed.length > 20 && index >= 10 && part.place !== view.place),
    chosen: listed.findIndex(({ place }) => place === view.place),
    note: [
      "Choose a name to see that place.",
      ranged && total >= 0 ? "The parts add up to the total, but their ranges do not, since they will not all err the same way." : "",
      parts.length > listed.length ? `These are the ${listed.length} largest of ${fixed(parts.length, 0)}: search for any other.` : "",
    ].join(" "),
  };
}

function growthChart(view, width) {
  const { table, change: by } = view;
  const total = openTotal(view);
  const areas = view.places
    .filter((place) => place >= table.totals && (total < 0 || ancestors(table, place).includes(total)))
    .map((place) => changeOf(view, place))
    .filter((change) => Number.isFinite(change?.[by]))
    .sort((a, b) => b[by] - a[by]);
  const shown = areas.length > MOST_BARS ? [...areas.slice(0, MOST_BARS / 2), ...areas.slice(-MOST_BARS / 2)] : areas;
  const write = (value) => (by === "percent" ? percent(value, true) : signedPersons(value));
  const [low, high] = extent([0, ...shown.map((area) => area[by])]);
  const room = 0.3 * (high - low) || 1;
  const divider = { type: "line", xref: "paper", x0: 0, x1: 1, y0: MOST_BARS / 2 - 0.5, y1: MOST_BARS / 2 - 0.5, line: { color: colour("muted"), width: 1, dash: "dot" } };
  return {
    subject: total < 0 ? "" : table.labels[total],
    remark: shown.length < areas.length ? `The ${MOST_BARS / 2} highest and the ${MOST_BARS / 2} lowest of ${fixed(areas.length, 0)} areas.` : "",
    traces: [{
      type: "bar", orientation: "h", hoverinfo: "text", textposition: "outside", constraintext: "none",
      x: shown.map((area) => area[by]), y: [...shown.keys()], text: shown.map((area) => write(area[by])),
      marker: { color: shown.map((area) => colour(area[by] < 0 ? "series-1" : "series-0")) },
      hovertext: shown.map((area) => `<b>${plain(area.label)}</b><br>${persons(area.first)} to ${persons(area.last)}`),
    }],
    layout: {
      showlegend: false, margin: { l: 8, r: 8, t: 12, b: 8 }, shapes: shown.length < areas.length ? [divider] : [],
      xaxis: { visible: false, fixedrange: true, range: [low < 0 ? low - room : 0, high > 0 ? high + room : 0] },
      yaxis: axis({
        ...labelledTicks(shown.map(({ label }) => plain(shortened(label, width < 420 ? 20 : 28)))),
        range: [Math.max(shown.length, 6) - 0.5, -0.5], showgrid: false, ticklabelstandoff: 6,
      }),
    },
  };
}
