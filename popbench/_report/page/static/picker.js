// A search box over thousands of places, as an ARIA combobox.

const MOST_LISTED = 50;

const SPELLINGS = { saint: "st", sainte: "ste", mount: "mt", fort: "ft", "&": "and" };
const KINDS_OF_PLACE = new Set(["county", "parish", "borough", "district", "region", "province", "municipality", "city", "state", "of", "the"]);

/** Drop accents, apostrophes and stops, and spell each word in one way. */
function wordsOf(text) {
  const bare = text.normalize("NFD").replace(/[\p{M}'’ʼʻ`.]/gu, "").toLowerCase();
  return (bare.match(/[\p{L}\p{N}&]+/gu) ?? []).map((word) => (Object.hasOwn(SPELLINGS, word) ? SPELLINGS[word] : word));
}

/**
 * Every word must occur, but for one such as "County". Exact matches come first, then those of whole words,
 * so that "Washington IN" is in Indiana, then beginnings, and within each the largest places.
 */
function matchingPlaces(table, query) {
  table.words ??= table.labels.map((label, place) => [wordsOf(label), wordsOf(table.codes[place]), searchable(label)]);
  const typed = wordsOf(query);
  const needed = typed.some((word) => !KINDS_OF_PLACE.has(word)) ? typed.filter((word) => !KINDS_OF_PLACE.has(word)) : typed;
  const tiers = [[], [], [], [], []];
  table.words.forEach(([name, code, spelt], place) => {
    const [words, text] = [[...name, ...code], `${name.join("")} ${code.join("")} ${spelt}`];
    if (!needed.every((word) => text.includes(word))) return;
    const tier = [
      [name, code].some((own) => own.join(" ") === typed.join(" ")),
      name.join(" ") === needed.join(" "),
      needed.every((word) => words.includes(word)),
      needed.every((word) => words.some((own) => own.startsWith(word))),
      true,
    ];
    tiers[typed.length ? tier.indexOf(true) : 0].push(place);
  });
  return tiers.flat();
}

const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function whyAbsent({ task, table, places }, elsewhere) {
  if (!elsewhere.length) return table.whole ? "No place in the table matches." : `No place on this page matches. ${task.limits}`;
  const [label, shown] = [table.labels[elsewhere[0]], places.filter((place) => place >= table.totals).length];
  if (elsewhere[0] < table.totals) return `${label} is a total, and this task has figures only for its areas.`;
  const reason = `it covers ${fixed(task.places, 0)} places, and leaves out any that are not in its sample or lack data for its years.`;
  return `${label} is in the table, but not in this task${shown < task.places ? ` here. ${task.limits}` : `: ${reason}`}`;
}

/** What stands beside the search box: the chosen place's last figure, and its range or what then happened. */
function figureOf(view) {
  const { task } = view;
  const model = task.models.find(({ label }) => label === task.answer?.model) ?? task.models[0];
  const points = fromOrigin(view, task.forecasts);
  const point = points.findLast(({ year }) => year === view.year) ?? points.at(-1);
  const value = point?.values[model?.index];
  if (!Number.isFinite(value)) return [`${model?.label ?? "No model"} gave no figure here. See the parameters and warnings for this place.`];
  const column = 4 * task.ranged.indexOf(model.index);
  const [low, high] = column < 0 ? [] : fromOrigin(view, task.ranges).find(({ x }) => x === point.x).values.slice(column);
  const range = Number.isFinite(low + high) ? ` (80% range: ${between(low, high)})` : "";
  const actual = Number.isFinite(point.values.at(-1)) ? `; the actual figure was ${persons(point.values.at(-1))}` : "";
  return [element("b", {}, persons(value)), ` in ${point.when}${range}, by ${model.label}${actual}`];
}

function setUpPicker(picker, view, choose) {
  const [input, list] = [picker.querySelector("input"), picker.querySelector("ul")];
  const { labels, codes } = view.table;
  let listed = [];
  let active = 0;

  function highlight(index) {
    active = index;
    all("[role=option]", list).forEach((option, i) => option.setAttribute("aria-selected", i === index));
    if (!listed.length) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", list.children[index].id);
    list.children[index].scrollIntoView({ block: "nearest" });
  }

  function open(query) {
    const [matching, offered] = [matchingPlaces(view.table, query), new Set(view.places)];
    const found = matching.filter((place) => offered.has(place));
    listed = found.slice(0, MOST_LISTED);
    list.replaceChildren(...listed.map((place, index) => element(
      "li", { role: "option", id: `${list.id}-${index}`, "data-place": place },
      element("span", {}, labels[place]), element("span", { class: "note" }, codes[place] === labels[place] ? "" : codes[place]),
    )));
    const more = found.length - listed.length;
    const hint = more ? `Type to search ${fixed(more, 0)} more` : found.length ? "" : whyAbsent(view, matching);
    if (hint) list.append(element("li", { class: "note", role: "presentation" }, hint));
    list.hidden = false;
    input.setAttribute("aria-expanded", true);
    highlight(0);
  }

  function close(place) {
    if (place !== undefined) choose(place);
    list.hidden = true;
    input.setAttribute("aria-expanded", false);
    input.removeAttribute("aria-activedescendant");
    input.value = labels[view.place];
  }

  input.addEventListener("focus", () => input.select());
  input.addEventListener("click", () => list.hidden && (input.select(), open("")));
  input.addEventListener("input", () => open(input.value));
  input.addEventListener("blur", () => close());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && list.hidden) open("");
    else if (step && listed.length) highlight((active + step + listed.length) % listed.length);
    else if (event.key === "Enter" && !list.hidden) (close(listed[active]), input.select());
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  });
  // Keeps the focus in the box, whose blur would close the list before the click lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("click", ({ target }) => {
    const option = target.closest("[data-place]");
    if (option) close(+option.dataset.place);
  });
}
