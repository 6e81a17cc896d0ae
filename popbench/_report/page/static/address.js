// Keeps the chosen task, place and starting year in the address, so that a link, a reload and Back work.

let chosenPlace = {};

/** `panel` is where the reader has just chosen something, and `view` that task's view, if it has one. */
function remember({ panel, view = views.find(({ parts }) => parts.includes(panel)) }) {
  const task = report.tasks[panel.dataset.task];
  const state = { section: panel.closest("section").id, ...(task && { task: task.name }), ...chosenPlace };
  if (view?.origins?.length > 1) state.origin = view.origin;
  const hash = `#${new URLSearchParams(state)}`;
  if (hash !== location.hash) history.pushState(null, "", hash);
}

/** An address is either the id of an element, as a link within the page gives it, or the reader's choices. */
function followAddress() {
  const state = new URLSearchParams(location.hash.slice(1));
  if (location.hash && !location.hash.includes("=")) return reveal(location.hash);
  const kind = state.has("total") ? "total" : "place";
  chosenPlace = state.has(kind) ? { [kind]: state.get(kind) } : {};
  const ofTask = (panel) => report.tasks[panel.dataset.task]?.name === (state.get("task") ?? undefined);
  const within = document.getElementById(state.get("section"));
  const named = within || state.has("task") ? all(".panel", within ?? document).filter(ofTask) : [];
  const panel = named.find((each) => each.querySelector(".view")) ?? named[0];
  for (const view of views) view.restore(state.get(kind), kind === "total", view.parts.includes(panel) ? state.get("origin") : null);
  for (const list of all(".tabs")) selectTab(list.opening);
  const shown = panel ?? (state.has(kind) ? views.find((view) => view.places.length > 1)?.find(".picker")[0]?.closest(".panel") : null);
  if (!shown) return;
  reveal(`#${shown.id}`);
  if (state.has(kind)) shown.querySelector(".picker")?.closest(".controls").scrollIntoView();
}
