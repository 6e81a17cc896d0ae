// Sets up the page: tabs, links, buttons, the theme and printing.

const root = document.documentElement;

function selectTab(tab) {
  for (const other of tab.parentNode.children) {
    other.setAttribute("aria-selected", other === tab);
    other.tabIndex = other === tab ? 0 : -1;
    document.getElementById(other.getAttribute("aria-controls")).classList.toggle("away", other !== tab);
  }
}

function setUpTabs(list) {
  const tabs = [...list.children];
  for (const tab of tabs) {
    const panel = document.getElementById(tab.getAttribute("aria-controls"));
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", tab.id);
    tab.addEventListener("click", () => (selectTab(tab), remember({ panel })));
  }
  list.addEventListener("keydown", (event) => {
    const at = tabs.indexOf(event.target);
    const to = { ArrowRight: (at + 1) % tabs.length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    selectTab(tabs.at(to));
    tabs.at(to).focus();
    remember({ panel: document.getElementById(tabs.at(to).getAttribute("aria-controls")) });
  });
  list.opening = list.querySelector('[aria-selected="true"]') ?? tabs[0];
  selectTab(list.opening);
}

/** Open the tab or card that a link points to. */
function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  const tab = document.getElementById(`tab-${target.closest(".panel")?.id}`);
  if (tab) selectTab(tab);
  if (target.matches("details")) target.open = true;
  target.scrollIntoView();
}

function setDark(dark) {
  root.classList.toggle("dark", dark);
  const button = document.getElementById("theme");
  button.textContent = dark ? "Light" : "Dark";
  button.setAttribute("aria-label", `Switch to ${dark ? "light" : "dark"} colours`);
  redraw();
}

const ACTIONS = {
  "[data-sort]": (button) => sortBy(button.parentNode),
  "[data-export]": (button) => exportTable(button.closest(".table"), button.dataset.export),
  "[data-save]": (button) => saveChart(button.closest(".chart"), button.dataset.save),
  ".unfold": (button) => setFolded(button.closest(".table"), button.getAttribute("aria-expanded") === "true"),
  'a[href^="#"]': (link) => reveal(link.hash),
  "#theme": () => setDark(!root.classList.contains("dark")),
  "#save-experiment": () => download("experiment.yaml", document.getElementById("experiment").textContent, "text/yaml"),
};
document.addEventListener("click", ({ target }) => {
  for (const [selector, act] of Object.entries(ACTIONS)) {
    const control = target.closest(selector);
    if (control) act(control);
  }
});

let openedForPrint = [];
addEventListener("beforeprint", () => {
  root.classList.add("printing");
  // The meaning of the columns is printed once, not under every leaderboard.
  const repeated = all("details > .glossary").slice(1).map((list) => list.parentNode);
  openedForPrint.push(...all("details:not([open])").filter((details) => !repeated.includes(details)));
  for (const details of openedForPrint) details.open = true;
  redraw();
});
addEventListener("afterprint", () => {
  root.classList.remove("printing");
  for (const details of openedForPrint) details.open = false;
  openedForPrint = [];
  redraw();
});

// Phones fire resize whenever their address bar slides, which changes only the height.
let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth) requestAnimationFrame(() => redraw());
  drawnWidth = innerWidth;
});
addEventListener("hashchange", followAddress);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", ({ matches }) => setDark(matches));

all(".tabs").forEach(setUpTabs);
all(".table:not([data-fill]) table").forEach(makeSortable);
setUpViews();
for (const figure of all(".chart[data-content]")) {
  const build = { slopes: slopeChart, lines: linesChart }[figure.dataset.chart];
  addChart(figure, (width) => build(JSON.parse(figure.dataset.content), width));
}
for (const select of all("[data-option]")) {
  const show = () => all(".option", select.closest(".choice")).forEach((option, index) => (option.hidden = index !== select.selectedIndex));
  select.addEventListener("change", show);
  // A browser restores the choice on a reload.
  show();
}
setDark(root.classList.contains("dark"));
followAddress();
// The sentences and tables do not wait for the chart library.
document.head.append(element("script", {}, await unzipped(document.getElementById("plotly").textContent).text()));
drawStale();
root.dataset.ready = "";
