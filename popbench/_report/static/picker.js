// A search box over thousands of places, as an ARIA combobox.

const MOST_LISTED = 50;

const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** Every word must occur. Exact matches come first, then beginnings, then the largest places. */
function matchingPlaces(table, places, query) {
  table.searchable ??= table.labels.map((label, place) => [searchable(label), searchable(table.codes[place])]);
  const wanted = searchable(query).trim();
  const words = wanted.split(/[\s,]+/);
  const tiers = [[], [], []];
  for (const place of places) {
    const names = table.searchable[place];
    if (!words.every((word) => names.some((name) => name.includes(word)))) continue;
    tiers[names.includes(wanted) ? 0 : names[0].startsWith(wanted) ? 1 : 2].push(place);
  }
  return tiers.flat();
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
    const found = matchingPlaces(view.table, view.places, query);
    listed = found.slice(0, MOST_LISTED);
    list.replaceChildren(...listed.map((place, index) => element(
      "li", { role: "option", id: `${list.id}-${index}`, "data-place": place },
      element("span", {}, labels[place]), element("span", { class: "note" }, codes[place] === labels[place] ? "" : codes[place]),
    )));
    const more = found.length - listed.length;
    const hint = more ? `Type to search ${fixed(more, 0)} more` : found.length ? "" : "No place on this page matches";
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
