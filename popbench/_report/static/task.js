// A task's controls: which place, starting year and models its charts and tables show.

const CHARTS = { place: placeChart, residuals: residualChart, wins: winsChart, coverage: coverageChart };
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
  constructor(key, task) {
    this.task = task;
    this.table = report.tables[task.table];
    this.parts = all(`[data-task="${key}"]`);
    this.places = placesIn(task);
    this.place = this.places[0];
    this.range = task.ranged[0];
    task.models.forEach((model, index) => (model.index = index));
    if (this.place === undefined) {
      for (const part of this.find(".view")) part.hidden = true;
      return;
    }
    for (const figure of this.find(".chart")) {
      const name = figure.dataset.chart;
      addChart(figure, (width) => (CHARTS[name] ?? breakdownChart)(this, width, name));
    }
    for (const picker of this.find(".picker")) setUpPicker(picker, this, (place) => choosePlace(this.table.codes[place]));
    for (const holder of this.find(".switches")) this.addSwitches(holder);
    for (const select of this.find("[data-choose]")) {
      select.addEventListener("change", () => {
        this[select.dataset.choose] = +select.value;
        if (select.dataset.choose === "range") task.models[this.range].on = true;
        this.update();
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
    const { labels, codes } = this.table;
    return labels.length > 1 || labels[0] !== codes[0] ? labels[this.place] : "";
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
    const origins = [...new Set([...asked, ...pointsOf(task.curves, this.place)].map(({ origin }) => origin))];
    if (!origins.includes(this.origin)) {
      // Open on the latest start that has the full span of years after it.
      const length = (origin) => asked.filter((point) => point.origin === origin).length;
      this.origin = origins.reduce((best, origin) => (length(origin) >= length(best) ? origin : best));
    }
    this.offer("origin", origins.map((origin) => [origin, String(origin)]));
    this.offer("range", task.ranged.map((index) => [index, task.models[index].label]));
    for (const box of this.find("[data-whole-past]")) box.parentNode.hidden = recentStart(this) === null;
    for (const button of this.find("[data-model]")) {
      const { on } = task.models[button.dataset.model];
      button.setAttribute("aria-pressed", on);
      if (on) button.classList.remove("spare");
    }
    for (const input of this.find(".picker input")) input.value = this.table.labels[this.place];
    for (const holder of this.find("[data-fill]")) {
      const content = PLACE_TABLES[holder.dataset.fill](this);
      if (content) fillTable(holder, content);
    }
    redraw(this.find(".chart"));
  }
}

/** A place chosen in one task is chosen in every task that has it. */
function choosePlace(code) {
  for (const view of views) {
    const place = view.table.codes.indexOf(code);
    if (!view.places.includes(place)) continue;
    view.place = place;
    view.update();
  }
}
