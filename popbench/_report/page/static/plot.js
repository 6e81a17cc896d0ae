// What all charts share: the look, a scale that leaves out exploding curves, lazy drawing, saving.

const DASHES = ["solid", "7px,3px", "2px,2px", "9px,3px,2px,3px", "13px,4px"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down"];
const PLOT_CONFIG = { displayModeBar: false, showTips: false, typesetMath: false };

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Dash and marker differ as well as colour, so that no reader depends on colour alone. */
function lookOf({ slot }) {
  if (slot === null) return { tone: "soft", dash: "4px,4px", symbol: "x-thin" };
  return { tone: `series-${slot % 6}`, dash: DASHES[slot % 5], symbol: SYMBOLS[slot % 5] };
}

function modelTrace(model, points, mode = "lines") {
  const { tone, dash, symbol } = lookOf(model);
  const color = colour(tone);
  return {
    type: "scatter", mode, name: plain(model.label), hoverinfo: "text",
    x: points.map((point) => point.x),
    y: points.map((point) => (Number.isFinite(point.y) ? point.y : null)),
    hovertext: points.map((point) => `<b>${plain(model.label)}</b><br>${point.text ?? `${point.when}: ${persons(point.y)}`}`),
    line: { color, dash, width: 2 },
    marker: { color, symbol, size: 7, line: { color, width: model.slot === null ? 1.5 : 0 } },
  };
}

const axis = (extra = {}) => ({
  gridcolor: colour("grid"), linecolor: colour("muted"), zerolinecolor: colour("muted"), tickcolor: colour("muted"),
  zeroline: false, showline: false, ticks: "", fixedrange: true, automargin: true, ...extra,
});

const bottomAxis = (title, extra = {}) => (
  axis({ showgrid: false, showline: true, ticks: "outside", ticklen: 4, title: { text: title, standoff: 8, font: { size: 12 } }, ...extra })
);

function roundTicks(low, high, most, least = 0) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power, least);
  const first = Math.ceil(low / step);
  return { step, ticks: Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step) };
}

function yearAxis(low, high, width, title = "") {
  const margin = (high - low) * 0.025 || 1;
  const range = [low - margin, high + margin];
  const tickvals = low === high ? [Math.round(low)] : roundTicks(...range, Math.max(width / 70, 5), 1).ticks;
  return bottomAxis(title, { range, tickvals, tickformat: "d" });
}

function valueAxis([low, high], unit = "", mostTicks = 7) {
  const margin = (high - low) * 0.06 || Math.abs(high) * 0.05 || 1;
  const range = [low >= 0 ? Math.max(low - margin, 0) : low - margin, high + margin];
  const { step, ticks } = roundTicks(...range, mostTicks);
  const largest = Math.max(...range.map(Math.abs));
  const [scale, word] = SCALES.find(([size]) => largest >= size && step >= size / 1000) ?? [1, ""];
  const decimals = Math.min(Math.max(0, Math.ceil(-Math.log10(step / scale) - 1e-9)), 12);
  const write = (tick) => {
    if (largest >= 1e15) return number(tick);
    return fixed(tick / scale + 0, decimals).replace("-", "−") + (tick && word ? ` ${word}` : "");
  };
  return axis({ range, tickvals: ticks, ticktext: ticks.map((tick) => write(tick) + unit), ticklabelstandoff: 6 });
}

const labelledTicks = (labels) => ({ tickvals: [...labels.keys()], ticktext: labels });

const extent = (values) => values.filter(Number.isFinite).reduce(
  ([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity],
);

/**
 * Choose a range that holds `anchors` and every line that stays within `[floor, ceiling]`.
 * A line that does not runs off the chart, and `remark` names it.
 */
function steadyRange(anchors, lines, [floor, ceiling], write) {
  const values = [...anchors];
  const escaped = [];
  for (const { label, ys } of lines) {
    const [low, high] = extent(ys);
    if (low < floor || high > ceiling) escaped.push(`${label} (reaches ${write(high > ceiling ? high : low)})`);
    else values.push(low, high);
  }
  if (escaped.length === lines.length) values.push(...lines.flatMap(({ ys }) => ys.filter((y) => y >= floor && y <= ceiling)));
  const range = extent(values);
  const remark = escaped.length ? `Off the scale: ${escaped.join(", ")}.` : "";
  return { range: range[0] <= range[1] ? range : [0, 1], remark };
}

/** For errors: leave out a line that is many times further from perfect than is usual here. */
function errorRange(lines, write, best = 0) {
  const reach = lines.map(({ ys }) => extent(ys.map((y) => (y === null ? NaN : Math.abs(y - best))))[1]);
  const known = reach.filter((size) => size > 0).sort((a, b) => a - b);
  const limit = 8 * (known[Math.floor((known.length - 1) / 2)] ?? 1);
  return steadyRange([best], lines, [best - limit, best + limit], write);
}

const figures = new Map();
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) figures.get(target).near = isIntersecting;
  drawStale();
}, { rootMargin: "300px" });

/** `build(width)` returns `{ traces, layout }`, and may add a `remark`, a `subject` and a `height`. */
function addChart(figure, build) {
  figures.set(figure, { build, stale: true, near: false, title: figure.querySelector("h4").textContent });
  watcher.observe(figure);
}

function redraw(which = [...figures.keys()]) {
  for (const figure of which) figures.get(figure).stale = true;
  drawStale();
}

function drawStale() {
  if (!window.Plotly) return;
  const printing = document.documentElement.classList.contains("printing");
  for (const [figure, state] of figures) {
    if (state.stale && (state.near || printing) && figure.offsetWidth) draw(figure, state);
  }
}

function withTheme(layout) {
  return {
    font: { family: colour("sans"), size: 12, color: colour("soft") },
    paper_bgcolor: colour("paper"), plot_bgcolor: colour("paper"),
    margin: { l: 8, r: 8, t: 12, b: 30 }, showlegend: false, hovermode: "closest", dragmode: false,
    hoverlabel: { bgcolor: colour("paper"), bordercolor: colour("muted"), font: { family: colour("sans"), color: colour("ink") }, align: "left" },
    ...layout,
  };
}

/** SVG cannot place a point that is astronomically far off the chart, so bring it nearer. */
function withinReach(traces, { yaxis }) {
  if (!yaxis.range) return traces;
  const [low, high] = extent(yaxis.range);
  const reach = 1000 * (high - low);
  const near = (y) => (y === null ? y : Math.min(Math.max(y, low - reach), high + reach));
  // Only a line that leaves the chart is clipped, so that markers on the axis stay whole.
  const leaves = (y) => y !== null && (y < low || y > high);
  return traces.map((trace) => ({ ...trace, y: trace.y.map(near), cliponaxis: trace.y.some(leaves) }));
}

function draw(figure, state) {
  const plot = figure.querySelector(".plot");
  const { traces, layout, remark = "", subject, height } = state.build(plot.clientWidth);
  state.stale = false;
  plot.style.height = height ? `${height}px` : "";
  figure.querySelector(".remark").textContent = remark;
  figure.querySelector("h4").textContent = subject ? `${state.title}: ${subject}` : state.title;
  Plotly.react(plot, withinReach(traces, layout), withTheme({ ...layout, width: plot.clientWidth, height: plot.clientHeight }), PLOT_CONFIG)
    .then(() => (figure.dataset.drawn = ""));
}

/** A saved chart must stand alone, so it gains its title and a legend. */
async function saveChart(figure, format) {
  const title = figure.querySelector("h4").textContent;
  const { traces, layout, height = 440 } = figures.get(figure).build(760);
  const standalone = withTheme({
    showlegend: true, ...layout, legend2: { ...layout.legend2, x: 0.02, y: 0.9 }, margin: { l: 24, r: 24, b: 40, ...layout.margin, t: 60 + (layout.margin?.t ?? 0) },
    title: { text: plain(title), x: 0.02, y: 1, yanchor: "top", pad: { t: 20 }, font: { size: 16, color: colour("ink") } },
  });
  const size = { format, width: 960, height: Math.max(height, 440) + 80, scale: format === "png" ? 2 : 1 };
  const image = await Plotly.toImage({ data: withinReach(traces, layout), layout: standalone, config: PLOT_CONFIG }, { ...size, imageDataOnly: true });
  download(fileName(title, format), format === "png" ? bytesOf(image) : image, format === "png" ? "image/png" : "image/svg+xml");
}
