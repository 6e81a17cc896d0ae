// Sorting, folding and exporting. Everything is read from the table itself.

const textOf = (cell) => cell.querySelector(".text").textContent;
const exportsOf = (head) => JSON.parse(head.dataset.exports ?? "null");
const valuesOf = (cell) => (cell.dataset.values ?? "").split("|");

function makeSortable(table) {
  for (const head of table.tHead.rows[0].cells) {
    if (textOf(head)) head.append(element("button", { type: "button", "data-sort": "" }, ...head.childNodes));
  }
}

function sortBy(head) {
  const table = head.closest("table");
  const direction = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of head.parentNode.cells) other.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const collator = new Intl.Collator("en", { numeric: true });
  const rows = [...table.tBodies[0].rows];
  rows.sort((...pair) => {
    const cells = pair.map((row) => row.cells[head.cellIndex]);
    if (!exportsOf(head)) return direction * collator.compare(...cells.map(textOf));
    const [a, b] = cells.map((cell) => parseFloat(valuesOf(cell)[0]));
    // Unknown values go last, whichever way the column is sorted.
    return Number.isNaN(a) - Number.isNaN(b) || direction * (a - b) || 0;
  });
  table.tBodies[0].append(...rows);
  // A folded table would hide the very rows that sorting brings to the top.
  const holder = table.closest(".table");
  if (holder.querySelector(".unfold")) setFolded(holder, false);
}

function setFolded(holder, folded) {
  const button = holder.querySelector(".unfold");
  holder.classList.toggle("unfolded", !folded);
  button.setAttribute("aria-expanded", !folded);
  button.textContent = folded ? `Show all ${holder.querySelector("tbody").rows.length} rows` : "Show fewer";
}

/** The same escape as the result folder's files, so that no text runs as a formula. */
function csvText(text) {
  const safe = /^'*(\s*[=+\-@＝＋－＠]|[\t\r])/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function asCsv(heads, rows) {
  const header = heads.flatMap((head) => exportsOf(head) ?? [textOf(head).toLowerCase()]).map(csvText);
  const lines = rows.map((cells) => cells.flatMap((cell, column) => {
    const names = exportsOf(heads[column]);
    return names ? names.map((_, index) => valuesOf(cell)[index] ?? "") : [csvText(textOf(cell))];
  }));
  return csvFile([header, ...lines]);
}

/** Without the byte order mark, Excel misreads accented names. */
const csvFile = (lines) => "\ufeff" + lines.map((line) => line.join(",") + "\r\n").join("");

function shownText(heads, rows, escape) {
  return [heads, ...rows].map((cells) => cells.map((cell) => escape(textOf(cell).replace(/\s+/g, " "))));
}

function asMarkdown(heads, rows) {
  const [header, ...lines] = shownText(heads, rows, (text) => text.replace(/[\\`*_[\]<>|&~$]/g, "\\$&"));
  const rule = heads.map((head) => (exportsOf(head) ? "---:" : "---"));
  return [header, rule, ...lines].map((line) => `| ${line.join(" | ")} |\n`).join("");
}

const LATEX = {
  "\\": "\\textbackslash{}", "~": "\\textasciitilde{}", "^": "\\textasciicircum{}", "<": "\\textless{}",
  ">": "\\textgreater{}", "|": "\\textbar{}", "[": "{[}", "*": "{*}", "−": "$-$", "–": "--", "±": "$\\pm$",
  "×": "$\\times$", "∞": "$\\infty$",
};

function latexText(text) {
  return text
    .replace(/[&%$#_{}\\~^<>|[*−–±×∞]/g, (sign) => LATEX[sign] ?? `\\${sign}`)
    .replace(/[⁻⁰¹²³⁴-⁹]+/g, (raised) => `$^{${raised.normalize("NFKC").replace("−", "-")}}$`);
}

function asLatex(heads, rows) {
  const [header, ...lines] = shownText(heads, rows, latexText).map((line) => `${line.join(" & ")} \\\\`);
  const alignment = heads.map((head) => (exportsOf(head) ? "r" : "l")).join("");
  return [`\\begin{tabular}{${alignment}}`, "\\hline", header, "\\hline", ...lines, "\\hline", "\\end{tabular}", ""].join("\n");
}

async function exportTable(holder, format) {
  const table = holder.querySelector("table");
  const title = holder.querySelector("h4").textContent;
  const [heads, ...rows] = [...table.rows].map((row) => (
    [...row.cells].filter((cell) => textOf(table.rows[0].cells[cell.cellIndex]))
  ));
  if (format === "csv") return download(fileName(title, "csv"), asCsv(heads, rows), "text/csv");
  const [write, name, extension] = format === "latex" ? [asLatex, "LaTeX", "tex"] : [asMarkdown, "Markdown", "md"];
  const text = write(heads, rows);
  try {
    await navigator.clipboard.writeText(text);
    announce(`Copied as ${name}`);
  } catch {
    download(fileName(title, extension), text, "text/plain");
    announce(`The browser would not copy, so the ${name} was downloaded`);
  }
}

/** Fill a table as parts.html.jinja would. A column is [title, ...exports], a cell [text or button, ...values]. */
function fillTable(holder, { title, columns, rows, note = "", heading = 0, folded = [], chosen = -1 }) {
  const cell = (tag, column, text, attributes) => {
    const style = (columns[column].length > 1 ? "number" : text.length > 40 ? "prose" : "") + (column < heading ? " rank" : "");
    return element(tag, { class: style, ...attributes }, text instanceof Node ? text : element("span", { class: "text" }, text));
  };
  const table = holder.querySelector("table");
  table.setAttribute("aria-label", title);
  table.tHead.replaceChildren(element("tr", {}, ...columns.map(([text, ...names], column) => (
    cell("th", column, text, { scope: "col", ...(names.length && { "data-exports": JSON.stringify(names) }) })
  ))));
  table.tBodies[0].replaceChildren(...rows.map((cells, row) => element("tr", { class: folded[row] ? "folded" : row === chosen ? "leads" : "" }, ...cells.map(([text, ...values], column) => {
    const exact = { "data-values": values.map((value) => (Number.isFinite(value) ? value : "")).join("|") };
    return column === heading ? cell("th", column, text, { scope: "row", ...exact }) : cell("td", column, text, exact);
  }))));
  makeSortable(table);
  holder.querySelector("h4").textContent = title;
  holder.querySelector(".remark").textContent = note;
  holder.querySelector(".unfold").hidden = !folded.includes(true);
  setFolded(holder, !holder.classList.contains("unfolded"));
  holder.hidden = false;
}
