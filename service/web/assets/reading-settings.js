// The form that says how to read a file: columns, filters, period, format and assumed repairs.

import { CALENDAR_CONTROLS } from "./calendar.js";
import { button, element, fill, select, table } from "./dom.js";
import { figure } from "./numbers.js";
import {
  FIELDS,
  formatFields,
  periodFields,
  repairFields,
  weekField,
} from "./reading-parameters.js";

const FILTERS = "Leave out planned work";
const FOLDS = { column: "Columns", include: FILTERS, exclude: FILTERS };

function fields(...children) {
  return element("div", { class: "fields" }, children);
}

function fold(title, ...children) {
  return element("details", {}, element("summary", {}, title), children);
}

export class ReadingSettings {
  /** The user's own choices: a column name, or "" for none, by field. */
  #chosenColumns = new Map();
  #columnNames = null;
  #selects = [];
  #columnTable = element("div");
  #filters = element("div");
  #columnFold = fold("Columns", this.#columnTable);
  #filterFold = fold(
    FILTERS,
    element(
      "p",
      {},
      "Only ticked rows count as calls. Untick maintenance, inspections and the like.",
    ),
    this.#filters,
  );

  constructor(route, onChange) {
    this.fields = FIELDS[route];
    this.#columnFold.hidden = this.#filterFold.hidden = true;
    this.form = element(
      "form",
      { class: "settings", onchange: onChange, onsubmit: (event) => event.preventDefault() },
      route !== "technicians" && fields(repairFields(), route === "sites" && weekField()),
      this.#columnFold,
      this.#filterFold,
      route === "call-log" && fold("Period", fields(periodFields())),
      fold("File format", fields(formatFields(route))),
    );
  }

  query() {
    const query = new URLSearchParams();
    for (const [name, typed] of new FormData(this.form)) {
      if (typed.trim()) query.append(name, typed.trim());
    }
    for (const [name, column] of this.#chosenColumns) query.append("column", `${name}:${column}`);
    for (const box of this.#filters.querySelectorAll("input:not(:checked)")) {
      query.append("exclude", box.value);
    }
    return query;
  }

  /** Hide these settings, and leave them out of the query. */
  hide(parameters) {
    for (const control of this.form.querySelectorAll("label > [name]")) {
      control.disabled = control.parentElement.hidden = parameters.includes(control.name);
    }
  }

  /** A message of the service, with each `parameter` called what this form calls it. */
  reword(message) {
    const text = message
      .replace(/Name its column with `[^`]*`(, as in '.*')?\./, "Choose its column.")
      .replace("`include` or `exclude`", "`exclude`")
      .replace(/ \(`\w+`\)| to true or false/g, "")
      .replace("`duration` of", "duration of");
    return text.replace(/`(\w+)`/g, (quoted, name) => {
      const label = this.#control(name)?.closest("label").firstChild.textContent;
      const title = label ?? this.fields[name] ?? FOLDS[name];
      return title ? `“${title}”` : quoted;
    });
  }

  /** One of a refusal's choices, in words. */
  describe(parameter, choice) {
    const [name, column] = this.#columnChoice(parameter, choice) ?? [];
    if (name === parameter) return column || "No column";
    if (name) return `${this.fields[name] ?? name}: ${column || "no column"}`;
    const options = this.form.elements[parameter]?.options ?? [];
    return [...options].find((option) => option.value === choice)?.text ?? choice;
  }

  set(parameter, choice) {
    const columnChoice = this.#columnChoice(parameter, choice);
    if (columnChoice) this.#chooseColumn(...columnChoice);
    else if (this.#control(parameter)) this.#control(parameter).value = choice;
  }

  /** Open the part of the form that holds a parameter. */
  reveal(parameter, { focus = true } = {}) {
    const control = this.#control(parameter);
    const otherwise = FOLDS[parameter] === FILTERS ? this.#filterFold : this.#columnFold;
    const part = control ? control.closest("details") : otherwise;
    if (part) part.open = true;
    if (focus) control?.focus();
  }

  /** Controls are built anew only for new columns, so that focus and ticks outlast a reading. */
  showColumns(columns) {
    if (!columns?.length) return;
    const names = JSON.stringify(columns.map((column) => column.name));
    if (names !== this.#columnNames) {
      this.#columnNames = names;
      this.#buildColumnTable(columns);
      fill(this.#filters);
    }
    if (!this.#filters.hasChildNodes()) fill(this.#filters, columns.filter(canFilter).map(filter));
    this.#filterFold.hidden = !this.#filters.hasChildNodes();
    for (const [index, column] of columns.entries()) {
      const chosen = [...this.#chosenColumns].find(([, name]) => name === column.name)?.[0];
      const control = this.#selects[index];
      control.value = control.dataset.field = chosen ?? column.field ?? "";
    }
    const used = this.#selects.filter((control) => control.value).length;
    this.#columnFold.firstChild.textContent = `Columns (${used} of ${columns.length} used)`;
  }

  #control(parameter) {
    return this.form.elements[parameter] ?? CALENDAR_CONTROLS[parameter];
  }

  #columnChoice(parameter, choice) {
    if (parameter === "column") return choice.split(/:(.*)/s, 2);
    return parameter in this.fields ? [parameter, choice] : null;
  }

  #chooseColumn(name, column) {
    for (const [other, taken] of this.#chosenColumns) {
      if (taken === column) this.#chosenColumns.set(other, "");
    }
    if (name) this.#chosenColumns.set(name, column);
  }

  #buildColumnTable(columns) {
    const recognised = columns.filter(({ field }) => field).map(({ field }) => [field, field]);
    const options = [["", "not used"], ...new Map([...recognised, ...Object.entries(this.fields)])];
    this.#selects = columns.map((column) => {
      const onchange = ({ target }) => {
        const before = target.dataset.field;
        if (before && !this.#chosenColumns.has(before)) this.#chosenColumns.set(before, "");
        this.#chooseColumn(target.value, column.name);
      };
      return select({ "aria-label": `Read ${column.name} as`, onchange }, options);
    });
    const rows = columns.map(({ name, examples }, index) => [
      name,
      this.#selects[index],
      examples.join(" · "),
    ]);
    const titles = [
      ["In the file", "term"],
      ["Read as", "name"],
      ["Examples", "prose"],
    ];
    fill(this.#columnTable, table("Columns of the file", titles, rows));
    this.#columnFold.hidden = false;
  }
}

/** A column that sorts calls into kinds: it names who took them or is not used, and its values repeat. */
function canFilter({ field, values }) {
  return (!field || field === "technician") && values?.length > 1 && values[0].rows > 1;
}

function filter({ name, values }) {
  const boxes = values.map(({ value }) =>
    element("input", { type: "checkbox", value: `${name}:${value}`, checked: true }),
  );
  const labels = values.map(({ value, rows }, index) =>
    element("label", {}, boxes[index], value || "(empty)", element("small", {}, figure(rows))),
  );
  const tickAll = (checked) => () => {
    for (const box of boxes) box.checked = checked;
    boxes[0].dispatchEvent(new Event("change", { bubbles: true }));
  };
  const shortcuts = [
    button("Tick all", tickAll(true), { class: "link" }),
    button("Tick none", tickAll(false), { class: "link" }),
  ];
  return element(
    "fieldset",
    { "aria-label": name },
    element("legend", {}, name, shortcuts),
    element("div", { class: "choices" }, labels),
  );
}
