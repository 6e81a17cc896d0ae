// Reads the blocks that packing.py embeds.

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

const unzipped = (base64) => new Response(new Blob([bytesOf(base64)]).stream().pipeThrough(new DecompressionStream("gzip")));

async function unpacked({ base64, zipped, size, differenced }) {
  const planes = zipped ? new Uint8Array(await unzipped(base64).arrayBuffer()) : bytesOf(base64);
  const [bytes, count] = [new Uint8Array(planes.length), planes.length / size];
  for (let plane = 0; plane < size; plane++) {
    for (let i = 0; i < count; i++) bytes[i * size + plane] = planes[plane * count + i];
  }
  const values = new Float64Array(new (size === 4 ? Float32Array : Float64Array)(bytes.buffer));
  let [step, value] = [0, 0];
  for (let i = 0; differenced && i < count; i++) {
    if (!Number.isNaN(values[i])) values[i] = value += step += values[i];
  }
  return values;
}

async function parsed(json) {
  const pending = [];
  const found = JSON.parse(json, function (key, value) {
    if (value?.base64 !== undefined) pending.push(unpacked(value).then((values) => (this[key] = values)));
    return value;
  });
  await Promise.all(pending);
  return found;
}

const report = await parsed(document.getElementById("report-data").textContent);

const hasRows = (block, place) => Boolean(block) && block.starts[place + 1] > block.starts[place];

function rowsOf(block, place) {
  if (!hasRows(block, place)) return [];
  const { starts, key, values } = block;
  const rows = [];
  for (let row = starts[place]; row < starts[place + 1]; row++) {
    rows.push({ key: block.keys[key[row]], values: Array.from({ length: block.width }, (_, column) => values[column * key.length + row]) });
  }
  return rows;
}

/** Rows that are keyed by a date, with or without an origin before it. `x` is a position on an axis of mid-years. */
function pointsOf(block, place) {
  return rowsOf(block, place).map(({ key, values }) => {
    const [x, year, date] = key.slice(-3);
    return { origin: key.at(-4), x, year, when: date || String(year), values, y: values[0] };
  });
}

function placesIn(task) {
  return [...report.tables[task.table].codes.keys()].filter((place) => hasRows(task.forecasts, place) || hasRows(task.curves, place));
}
