// The form that says how to read a file: columns, filters, period, format and assumed repairs.
// It outlasts the file, so that a corrected one is read in the same way.

import { CALENDAR_CONTROLS } from "./calendar.js";
import { element, field, fill, select, table } from "./dom.js";
import { keep } from "./draft.js";
import { setValues, valuesOf } from "./form-values.js";
import {
  FIELDS,
  formatFields,
  patternField,
  periodFields,
  repairFields,
  returnField,
  visitFields,
  weekField,
} from "./reading-parameters.js";
import { RowMarks } from "./row-marks.js";
import { inPageTerms } from "./terms.js";

const FILTERS = "Rows to leave out";
const HOW_TO_NAME =
  /Name (its column|that column|them) with (?:`\w+`(?:,? as (?:in )?'[^']*')?(?: and )?)+\./;
const MOST_CALL_TYPES = 20;
/** The parts of the page that stand for parameters without one control of their own. */
const PARTS = {
  column: "Columns",
  include: FILTERS,
  exclude: FILTERS,
  call_type: "Priorities",
  planned: "Planned work",
  follow_up: "Return visits",
  priority: "Call types and priorities",
  on_call: "Call types and priorities",
};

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
  #shownColumns = null;
  #selects = [];
  #columnTable = element("div");
  #columnFold = fold("Columns", this.#columnTable);
  #typeColumn = select(
    { onchange: ({ target }) => this.#chooseColumn("call_type", target.value) },
    [],
  );
  #typeFold = fold(PARTS.call_type, fields(field("Call types come from", this.#typeColumn)));
  /** By the parameter that takes them. */
  #rowMarks = {
    planned: new RowMarks(
      PARTS.planned,
      "Ticked rows are planned visits, such as maintenance. They take time, but are no calls.",
      true,
      patternField("planned", "Also planned"),
    ),
    follow_up: new RowMarks(
      PARTS.follow_up,
      "Ticked rows are second visits for an earlier call.",
      true,
      returnField(),
    ),
    exclude: new RowMarks(
      FILTERS,
      "Only ticked rows are read. Untick what takes none of the crew’s time.",
      false,
      patternField("exclude", "Also leave out"),
    ),
  };

  /** `kind` is `sites`, `call-log`, `technicians` or `travel-times`. */
  constructor(kind, onChange, slot = kind) {
    const isLog = kind === "call-log";
    this.kind = kind;
    this.fields = FIELDS[kind];
    this.#columnFold.hidden = this.#typeFold.hidden = true;
    const hasSites = isLog || kind === "sites";
    this.form = element(
      "form",
      { class: "settings", onchange: onChange, onsubmit: (event) => event.preventDefault() },
      hasSites && fields(repairFields(), !isLog && weekField()),
      this.#columnFold,
      isLog && [this.#typeFold, Object.values(this.#rowMarks).map((marks) => marks.node)],
      hasSites && fold("Assumed visits", fields(visitFields())),
      isLog && fold("Period", fields(periodFields())),
      fold("File format", fields(formatFields(kind))),
    );
    const kept = keep(`settings-${slot}`, () => this.#state());
    if (kept) this.#restore(kept);
  }

  #state() {
    const marks = Object.entries(this.#rowMarks).map(([name, { marks }]) => [name, marks]);
    return { values: valuesOf(this.form), columns: [...this.#chosenColumns], marks };
  }

  #restore({ values, columns, marks }) {
    setValues(this.form, values);
    this.#chosenColumns = new Map(columns);
    for (const [name, pairs] of marks) this.#rowMarks[name].marks = pairs;
  }

  clear() {
    this.form.reset();
    this.#chosenColumns.clear();
    for (const marks of Object.values(this.#rowMarks)) marks.clear();
  }

  /** The settings that are not as at first, in words. */
  inUse() {
    const typed = [...new FormData(this.form)].filter(([, text]) => text.trim());
    const marked = Object.values(this.#rowMarks).filter(({ marks }) => marks.length > 0);
    return [
      ...typed.map(([name, text]) => `${this.#label(name)}: ${this.describe(name, text)}`),
      ...[...this.#chosenColumns].map((choice) => this.describe("column", choice.join(":"))),
      ...marked.map(
        ({ title, marks }) => `${title}: ${marks.map(([, value]) => value).join(", ")}`,
      ),
    ];
  }

  #lacks(column) {
    return column !== "" && this.#columnNames?.includes(column) === false;
  }

  /** Of choices that were made for another file, and cannot hold for this one. */
  warnings() {
    const marks = Object.values(this.#rowMarks).flatMap(({ marks }) => marks);
    const columns = new Set([...this.#chosenColumns.values(), ...marks.map(([column]) => column)]);
    return [...columns]
      .filter((column) => this.#lacks(column))
      .map(
        (column) => `This file has no column “${column}”, so what was chosen for it is not used.`,
      );
  }

  query() {
    const query = new URLSearchParams();
    for (const [name, typed] of new FormData(this.form)) {
      if (typed.trim()) query.append(name, typed.trim());
    }
    for (const [name, column] of this.#chosenColumns) {
      if (!this.#lacks(column)) query.append("column", `${name}:${column}`);
    }
    for (const [name, marks] of Object.entries(this.#rowMarks)) {
      for (const entry of marks.entries()) query.append(name, entry);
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
      .replace(HOW_TO_NAME, "Choose $1 under `column`.")
      .replace("`include` or `exclude`", "`exclude`")
      .replace(/ \(`\w+`\)| to true or false/g, "")
      .replace("`duration` of", "duration of");
    const labelled = text.replace(/`(\w+)`/g, (quoted, name) => {
      const title = PARTS[name] ?? this.#label(name) ?? this.fields[name];
      return title ? `“${title}”` : quoted;
    });
    return inPageTerms(labelled);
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
    const otherwise = this.#rowMarks[parameter]?.node ?? this.#columnFold;
    const part = control ? control.closest("details") : otherwise;
    if (part) part.open = true;
    if (focus) control?.focus();
  }

  /** Controls are built anew only for new columns, so that focus and ticks outlast a reading. */
  showColumns(columns) {
    if (!columns?.length) return;
    const shown = JSON.stringify(columns.map(({ name, examples }) => [name, examples]));
    if (shown !== this.#shownColumns) this.#buildColumnTable(columns);
    this.#shownColumns = shown;
    this.#columnNames = columns.map((column) => column.name);
    for (const marks of Object.values(this.#rowMarks)) marks.show(columns);
    for (const [index, column] of columns.entries()) {
      const chosen = [...this.#chosenColumns].find(([, name]) => name === column.name)?.[0];
      const control = this.#selects[index];
      control.value = control.dataset.field = chosen ?? column.field ?? "";
    }
    const typed = columns.find((_, index) => this.#selects[index].value === "call_type");
    this.#typeColumn.value = typed?.name ?? "";
    const used = this.#selects.filter((control) => control.value).length;
    this.#columnFold.firstChild.textContent = `Columns (${used} of ${columns.length} used)`;
  }

  #label(parameter) {
    return this.#control(parameter)?.closest("label").firstChild.textContent;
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
    const sorting = columns.filter(({ values }) => values?.length <= MOST_CALL_TYPES);
    fill(
      this.#typeColumn,
      new Option("no column", ""),
      sorting.map(({ name }) => new Option(name, name)),
    );
    this.#columnFold.hidden = this.#typeFold.hidden = false;
  }
}
