// A task's controls: which place, starting year and models its charts and tables show.

const CHARTS = {
  place: placeChart, residuals: residualChart, wins: winsChart, coverage: coverageChart,
  growth: growthChart, pyramid: pyramidChart, groups: groupsChart, ratios: ratiosChart,
};
const SWATCH_MARKS = {
  circle: "M12 5a3 3 0 0 0 6 0a3 3 0 0 0-6 0", square: "M12 2h6v6h-6z", "triangle-up": "M15 1l4 7h-8z",
  diamond: "M15 1l4 4-4 4-4-4z", "triangle-down": "M15 9l4-7h-8z",
};
const views = [];

function swatch(model) {
  const { tone, dash, symbol } = lookOf(model);
  const holder = element("span");
  holder.innerHTML = `<svg width="30" height="10" aria-hidden="true" style="color:var(--${tone})">
    <path d="M0 5h30" stroke="currentColor" stroke-width="2" stroke-dasharray="${dash === "solid" ? "none" : dash}"/>
    <path d="${SWATCH_MARKS[symbol] ?? "M0 0"}" fill="currentColor"/></svg>`;
  return holder.firstChild;
}

class TaskView {
  /** The view of the first screen, `isAnswer`, keeps its one place and model. */
  constructor(parts, task, isAnswer = false) {
    this.task = task;
    this.isAnswer = isAnswer;
    this.change = "percent";
    this.table = report.tables[task.table];
    this.parts = parts;
    this.places = placesIn(task);
    this.place = this.places.includes(task.answer?.place) ? task.answer.place : this.places[0];
    this.opening = this.place;
    this.range = task.ranged[0];
    task.models.forEach((model, index) => (model.index = index));
    if (this.place === undefined) {
      for (const part of this.find(".view")) part.hidden = true;
      return;
    }
    this.charts = this.find(".chart:not([data-content])");
    for (const figure of this.charts) {
      const name = figure.dataset.chart;
      addChart(figure, (width) => (CHARTS[name] ?? breakdownChart)(this, width, name));
    }
    for (const picker of this.find(".picker")) setUpPicker(picker, this, (place) => choosePlace(this, place, picker));
    for (const part of parts) {
      part.addEventListener("click", ({ target }) => {
        const button = target.closest("[data-go]");
        if (!button) return;
        choosePlace(this, +button.dataset.go, part);
        // The button has been replaced, and the place's chart may be above the screen.
        const [controls] = this.find(".controls");
        controls.focus({ preventScroll: true });
        controls.scrollIntoView({ block: "nearest" });
      });
    }
    for (const button of this.find("[data-every-place]")) button.addEventListener("click", () => downloadEveryPlace(this));
    for (const holder of this.find(".switches")) this.addSwitches(holder);
    for (const select of this.find("[data-choose]")) {
      select.addEventListener("change", () => {
        const name = select.dataset.choose;
        this[name] = typeof this[name] === "number" ? +select.value : select.value;
        if (name === "range") task.models[this.range].on = true;
        this.update();
        if (name === "origin") remember({ panel: select.closest(".panel"), view: this });
      });
    }
    for (const box of this.find("[data-whole-past]")) {
      box.addEventListener("change", () => {
        this.wholePast = box.checked;
        this.update();
      });
    }
    this.update();
  }

  find(selector) {
    return this.parts.flatMap((part) => all(selector, part));
  }

  shown() {
    return this.task.models.filter((model) => model.on);
  }

  /** The place's name, unless it is a table's only series and has none. */
  subject() {
    return this.table.named ? this.table.labels[this.place] : "";
  }

  /** A total may share an area's code. */
  placeOf(code, isTotal) {
    const place = this.table.codes.indexOf(code, isTotal ? 0 : this.table.totals);
    return this.places.includes(place) && place < this.table.totals === isTotal ? place : undefined;
  }

  restore(code, isTotal, origin) {
    if (this.opening === undefined) return;
    const place = this.placeOf(code, isTotal) ?? this.opening;
    if (place === this.place && (origin ?? this.usualOrigin) === this.origin) return;
    [this.place, this.origin] = [place, origin];
    this.update();
  }

  addSwitches(holder) {
    const { models } = this.task;
    for (const model of models) {
      const button = element("button", { type: "button", "data-model": model.index, class: model.on ? "" : "spare" }, swatch(model), model.label);
      button.addEventListener("click", () => {
        model.on = !model.on;
        this.update();
      });
      holder.append(button);
    }
    holder.hidden = models.length < 2;
    if (models.length < 8) return holder.classList.add("unfolded");
    const more = element("button", { type: "button", class: "quiet", "aria-expanded": false }, "More models");
    more.addEventListener("click", () => {
      const unfolded = holder.classList.toggle("unfolded");
      more.setAttribute("aria-expanded", unfolded);
      more.textContent = unfolded ? "Fewer" : "More models";
      for (const button of all("[data-model]", holder)) button.classList.toggle("spare", !models[button.dataset.model].on);
    });
    holder.append(more);
  }

  offer(name, choices) {
    for (const select of this.find(`[data-choose="${name}"]`)) {
      select.replaceChildren(...choices.map(([value, text]) => element("option", { value }, text)));
      select.value = this[name];
      select.parentNode.hidden = choices.length < 2;
    }
  }

  update() {
    const { task } = this;
    const asked = pointsOf(task.forecasts, this.place);
    const origins = (this.origins = [...new Set([...asked, ...pointsOf(task.curves, this.place)].map(({ origin }) => origin))]);
    // Open on the latest start that has the full span of years after it.
    const length = (origin) => asked.filter((point) => point.origin === origin).length;
    this.usualOrigin = origins.reduce((best, origin) => (length(origin) >= length(best) ? origin : best));
    if (!origins.includes(this.origin)) this.origin = this.usualOrigin;
    this.offer("origin", origins.map((origin) => [origin, origin]));
    const years = pointsOf(task.pyramids, this.place).map(({ year }) => year);
    if (!years.includes(this.year)) this.year = years.at(-1) ?? 0;
    this.offer("year", years.map((year) => [year, String(year)]));
    this.offer("change", [["percent", "percent"], ["persons", "persons"]]);
    for (const trail of this.find(".trail")) fillTrail(trail, this);
    this.offer("range", task.ranged.map((index) => [index, task.models[index].label]));
    for (const box of this.find("[data-whole-past]")) box.parentNode.hidden = recentStart(this) === null;
    for (const button of this.find("[data-model]")) {
      const { on } = task.models[button.dataset.model];
      button.setAttribute("aria-pressed", on);
      if (on) button.classList.remove("spare");
    }
    for (const input of this.find(".picker input")) input.value = this.table.labels[this.place];
    for (const output of this.find("output.figure")) output.replaceChildren(...figureOf(this));
    for (const holder of this.find("[data-fill]")) {
      const content = PLACE_TABLES[holder.dataset.fill](this);
      if (content) fillTable(holder, content);
      else holder.hidden = true;
    }
    redraw(this.charts);
  }
}

/** A place chosen in one task is chosen in every task that has it. */
function choosePlace(from, chosen, control) {
  const [code, isTotal] = [from.table.codes[chosen], chosen < from.table.totals];
  for (const view of views) {
    const place = view.placeOf(code, isTotal);
    if (place === undefined) continue;
    view.place = place;
    view.update();
  }
  chosenPlace = { [isTotal ? "total" : "place"]: code };
  remember({ panel: control.closest(".panel"), view: from });
}

function setUpViews() {
  for (const holder of all("[data-answer]")) {
    const task = report.tasks[holder.dataset.answer];
    const models = task.models.map((model) => ({ ...model, on: model.label === task.answer.model }));
    new TaskView([holder], { ...task, models }, true);
  }
  for (const [key, task] of Object.entries(report.tasks)) views.push(new TaskView(all(`[data-task="${key}"]`), task));
}
