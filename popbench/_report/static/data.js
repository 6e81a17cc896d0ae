// Reads the blocks that packing.py embeds. Each is decoded when it is first needed.

const report = JSON.parse(document.getElementById("report-data").textContent);
const ARRAYS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f4: Float32Array, f8: Float64Array };

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function decoded(block, part) {
  if (Array.isArray(block[part])) {
    const [type, base64] = block[part];
    block[part] = new ARRAYS[type](bytesOf(base64).buffer);
  }
  return block[part];
}

function rowsOf(block, place) {
  if (!block) return [];
  const [starts, key, values] = ["starts", "key", "values"].map((part) => decoded(block, part));
  const rows = [];
  for (let row = starts[place]; row < starts[place + 1]; row++) {
    rows.push({ key: block.keys[key[row]], values: values.subarray(row * block.width, (row + 1) * block.width) });
  }
  return rows;
}

/** Rows of forecasts, curves or ranges. `x` is a position on an axis of mid-years. */
function pointsOf(block, place) {
  return rowsOf(block, place).map(({ key: [origin, x, year, date], values }) => (
    { origin, x, year, when: date || String(year), values }
  ));
}

function observedIn(table, place) {
  return rowsOf(table.observed, place).map(({ key: [x, year, date], values }) => (
    { x, year, when: date || String(year), y: values[0] }
  ));
}

function placesIn(task) {
  const starts = [task.forecasts, task.curves].map((block) => decoded(block, "starts"));
  return [...report.tables[task.table].codes.keys()].filter((place) => starts.some((s) => s[place + 1] > s[place]));
}
