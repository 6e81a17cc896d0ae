// One place by sex and age: its pyramid, broad groups and dependency ratios. places.py packs the blocks.

const BROAD_GROUPS = ["Under 15", "15 to 64", "65 and over"];
const RATIOS = [
  ["Children", ([young, working]) => 100 * young / working],
  ["65 and over", ([, working, old]) => 100 * old / working],
  ["Both", ([young, working, old]) => 100 * (young + old) / working],
];
const NOT_BY_AGE = { traces: [], layout: { xaxis: { visible: false }, yaxis: { visible: false } }, remark: "This place is not shown by age here." };

function pyramidChart(view, width) {
  const { sexes, ages, ageLabels } = view.task;
  const [counted] = pointsOf(view.task.counted, view.place);
  const later = pointsOf(view.task.pyramids, view.place).find(({ year }) => year === view.year);
  if (!later) return NOT_BY_AGE;
  // The open group is drawn as wide as the one below it.
  const spans = ages.map((age, group) => (group + 1 < ages.length ? ages[group + 1] - age : age - ages[group - 1]));
  const uneven = spans.some((span) => span !== spans[0]);
  const side = (sex) => (sexes.length > 1 && sexes[sex] === "male" ? -1 : 1);
  const cells = sexes.flatMap((_, sex) => ages.map((__, group) => ({ sex, group })));
  const bars = ({ when, values }, marker) => ({
    type: "bar", orientation: "h", name: when, marker, hoverinfo: "text", width: cells.map(({ group }) => spans[group]),
    x: cells.map(({ sex, group }, cell) => side(sex) * values[cell] / (uneven ? spans[group] : 1)),
    y: cells.map(({ group }) => ages[group] + spans[group] / 2),
    hovertext: cells.map(({ sex, group }, cell) => `<b>${when}</b><br>${sexes[sex] === "both" ? "Aged" : `${sexes[sex]}s aged`} ${ageLabels[group]}: ${persons(values[cell])}`),
  });
  const traces = [bars(later, { color: colour("wins"), line: { color: colour("paper"), width: ages.length > 30 ? 0 : 1 } })];
  if (counted) traces.unshift(bars(counted, { color: "rgba(0,0,0,0)", line: { color: colour("ink"), width: ages.length > 30 ? 0.5 : 1 } }));
  const reach = extent([1, ...traces.flatMap(({ x }) => x.map(Math.abs))])[1];
  const { tickvals, ticktext, range } = valueAxis([0, reach], "", Math.max(width / (sexes.length > 1 ? 190 : 100), 1.5));
  const mirrored = (values, sign) => (sexes.length > 1 ? [...values.map(sign), ...values] : values);
  const every = Math.ceil(ages.length / 22);
  const ticked = [...ages.keys()].filter((group) => (ages.length - 1 - group) % every === 0);
  return {
    subject: [view.subject(), counted ? `${counted.year} and ${later.year}` : later.year].filter(Boolean).join(", "),
    remark: uneven ? "The groups differ in width, so bars show persons for each year of age." : "",
    traces: traces.reverse(),
    layout: {
      ...legends(), barmode: "overlay", margin: { l: 8, r: 24, t: 22, b: 30 },
      xaxis: bottomAxis("", { range: [sexes.length > 1 ? -range[1] : 0, range[1]], tickvals: mirrored(tickvals, (x) => -x), ticktext: mirrored(ticktext, String), tickangle: 0 }),
      yaxis: axis({
        range: [ages[0], ages.at(-1) + spans.at(-1)], showgrid: false, ticklabelstandoff: 6, tickfont: { size: 11 },
        tickvals: ticked.map((group) => ages[group] + spans[group] / 2), ticktext: ticked.map((group) => ageLabels[group]),
      }),
      annotations: sexes.filter((sex) => sex !== "both").map((sex, index) => ({
        text: sex === "male" ? "Males" : "Females", x: 0.5 + side(index) / 4, xref: "paper", y: 1, yref: "paper", yanchor: "bottom", showarrow: false,
      })),
    },
  };
}

/** The counts, and then the model's figures. Each point has `groups`, and the model's have `ranges`. */
function broadPoints(view) {
  const counted = pointsOf(view.task.broad_counted, view.place).map((point) => ({ ...point, groups: point.values }));
  const made = pointsOf(view.task.broad, view.place).map((point) => ({
    ...point, groups: [0, 3, 6].map((at) => point.values[at]), ranges: [0, 3, 6].map((at) => point.values.slice(at + 1, at + 3)),
  }));
  return { counted, made, start: view.task.kind === "projection" ? counted.slice(-1) : [] };
}

/** One line for each of `series`, a name and a function of a point: dots where counted, and a line beyond. */
function broadChart(view, width, series, write, bands = []) {
  const { counted, made, start } = broadPoints(view);
  if (!made.length) return NOT_BY_AGE;
  const traces = series.flatMap(([label, valueOf], slot) => {
    const trace = (points, mode) => modelTrace({ label, slot }, points.map((point) => ({ x: point.x, y: valueOf(point), text: `${point.when}: ${write(valueOf(point))}` })), mode);
    const dots = trace(counted, "markers");
    return [trace([...start, ...made], "lines"), { ...dots, marker: { ...dots.marker, size: counted.length > 25 ? 3 : 6 }, showlegend: false }];
  });
  const years = extent([...counted, ...made].map(({ x }) => x));
  return {
    subject: view.subject(),
    traces: [...bands, ...traces],
    layout: {
      ...legends(), xaxis: yearAxis(...years, width), yaxis: valueAxis(extent([0, ...[...bands, ...traces].flatMap(({ y }) => y)])),
      margin: { l: 8, r: 14, t: 26, b: 30 }, ...periodMarks(view.task, counted, years, width),
    },
  };
}

function groupsChart(view, width) {
  const { made, start } = broadPoints(view);
  const bands = BROAD_GROUPS.flatMap((name, group) => bandTraces(
    `${name}: 80% range`, start.map(({ x, groups }) => ({ x, y: groups[group] }))[0],
    made.map(({ x, ranges }) => ({ x, low: ranges[group][0], high: ranges[group][1] })), `series-${group}`, 0.2,
  )).map((band) => ({ ...band, showlegend: false }));
  const chart = broadChart(view, width, BROAD_GROUPS.map((name, group) => [name, ({ groups }) => groups[group]]), persons, bands);
  return bands.length ? { ...chart, remark: "Each band is that group's own 80% range." } : chart;
}

const ratiosChart = (view, width) => (
  broadChart(view, width, RATIOS.map(([name, ratio]) => [name, ({ groups }) => ratio(groups)]), (value) => `${number(value)} per 100`)
);

function broadTable(view) {
  const { made, start } = broadPoints(view);
  if (!made.length) return null;
  const points = [...start, ...made];
  const ranged = made.some(({ ranges }) => !Number.isNaN(ranges[0][0]));
  const names = ["0_14", "15_64", "65_plus"];
  return {
    title: `Broad age groups${view.subject() ? `: ${view.subject()}` : ""}`,
    columns: [
      ["Year"],
      ...BROAD_GROUPS.flatMap((name, group) => [[name, names[group]], ...(ranged ? [["80% range", `${names[group]}_lo_80`, `${names[group]}_hi_80`]] : [])]),
      ["Child ratio", "child_ratio"], ["Old-age ratio", "old_age_ratio"],
    ],
    rows: points.map(({ year, groups, ranges }) => [
      [String(year)],
      ...groups.flatMap((size, group) => [[persons(size), size], ...(ranged ? [rangeCell(...(ranges?.[group] ?? [NaN, NaN]))] : [])]),
      ...RATIOS.slice(0, 2).map(([, ratio]) => [number(ratio(groups)), sevenDigits(ratio(groups))]),
    ]),
    folded: foldedYears(points).map((folded, index) => folded && index > 0),
    note: "The ratios are per 100 people aged 15 to 64.",
  };
}
