// Numbers as people write them (as wording.py does), and users' text kept as text.

const SCALES = [[1e12, "trillion"], [1e9, "billion"], [1e6, "million"]];

function fixed(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-GB", digits);
}

function number(value, digits = 3) {
  if (value === null || Number.isNaN(value)) return "–";
  if (value < 0) return "−" + number(-value, digits);
  if (value === Infinity) return "∞";
  if (value >= 1e15 || (value > 0 && value < 1e-4)) {
    const [mantissa, exponent] = value.toExponential(1).split("e");
    const raised = [...String(+exponent)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]);
    return `${mantissa} × 10${raised.join("")}`;
  }
  for (const [scale, word] of SCALES) {
    if (value >= scale * 0.99995 && value >= 999999.5) {
      return `${fixed(value / scale, value < 9.995 * scale ? 2 : 1)} ${word}`;
    }
  }
  const rounded = +value.toPrecision(digits);
  return rounded >= 10 ** (digits - 1) ? fixed(value, 0) : String(rounded);
}

const persons = (value) => number(Math.abs(value) >= 10 && Math.abs(value) < 1e6 ? Math.round(value) : value);

const signedPersons = (value) => (value > 0 ? "+" : "") + persons(value);

const sevenDigits = (value) => +value.toPrecision(7);

const between = (low, high) => `${persons(low)} to ${persons(high)}`.replace(/ (\w+illion)( to .* \1)$/, "$2");

function percent(value, signed = false) {
  if (value === null || Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const text = size >= 1e6 ? number(size) : fixed(size, size >= 99.95 ? 0 : size && size < 0.995 ? 2 : 1);
  return (/[1-9∞]/.test(text) ? (value < 0 ? "−" : signed ? "+" : "") : "") + text + "%";
}

function measured(measure, value) {
  if (measure.unit === "%") return percent(value);
  return measure.unit === "persons" ? persons(value) : number(value, measure.best ? 4 : 3);
}

/** Plotly reads tags and entities in every label. */
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 9)}…${text.slice(-8)}` : text);

/** Children that are strings become text nodes, so nothing here can be read as markup. */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function announce(message) {
  const status = document.getElementById("status");
  status.textContent = message;
  clearTimeout(announce.timer);
  announce.timer = setTimeout(() => (status.textContent = ""), 2500);
}

function fileName(title, extension) {
  const words = title.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["popbench"];
  return `${words.join("-").slice(0, 80)}.${extension}`;
}

function download(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
