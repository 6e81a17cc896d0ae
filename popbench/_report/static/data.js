// Reads the blocks that packing.py embeds. Each is decoded when it is first needed.

const report = JSON.parse(document.getElementById("report-data").textContent);

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Zigzag varints of first or second differences. Bit operators would cut them to 32 bits. */
function fromDifferences(bytes, order) {
  const values = [];
  let [token, scale, step, value] = [0, 1, 0, 0];
  for (const byte of bytes) {
    token += (byte & 127) * scale;
    scale *= 128;
    if (byte > 127) continue;
    if (token) {
      step = (order === 2 ? step : 0) + (token % 2 ? (token - 1) / 2 : -token / 2);
      value += step;
    }
    values.push(token ? value : NaN);
    [token, scale] = [0, 1];
  }
  return Float64Array.from(values);
}

function decoded(block, part) {
  if (Array.isArray(block[part])) {
    const [encoding, base64] = block[part];
    const floats = { f4: Float32Array, f8: Float64Array }[encoding];
    block[part] = floats ? new floats(bytesOf(base64).buffer) : fromDifferences(bytesOf(base64), +encoding[1]);
  }
  return block[part];
}

function hasRows(block, place) {
  return Boolean(block) && decoded(block, "starts")[place + 1] > decoded(block, "starts")[place];
}

function rowsOf(block, place) {
  if (!hasRows(block, place)) return [];
  const [starts, key, values] = ["starts", "key", "values"].map((part) => decoded(block, part));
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
