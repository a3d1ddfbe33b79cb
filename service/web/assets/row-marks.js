// The rows of a log that the user has marked by their value in some column, as to leave them out.

import { button, element, fill } from "./dom.js";
import { figure } from "./numbers.js";

/** A column that sorts rows into kinds: it holds no id or time, and its values repeat. */
function sortsRows({ field, values }) {
  const isKind = !field || ["technician", "call_type"].includes(field);
  return isKind && values?.length > 1 && values[0].rows > 1;
}

export class RowMarks {
  /** Pairs of a column and a value. They outlast the file, so a corrected one is read alike. */
  marks = [];
  #columns = null;
  #drawn = null;
  #boxes = element("div");

  /** `tickMarks` tells whether a marked value is a ticked one, or an unticked one. */
  constructor(title, text, tickMarks, ...fields) {
    this.title = title;
    this.tickMarks = tickMarks;
    const parts = [element("summary", {}, title), element("p", {}, text), this.#boxes];
    parts.push(element("div", { class: "fields" }, fields));
    this.node = element("details", { hidden: true }, parts);
  }

  /** The marks that this file can have, as the values of a parameter. */
  entries() {
    const isInFile = ([name, value]) => {
      const column = this.#columns.find((each) => each.name === name);
      return column && (column.values?.some((each) => each.value === value) ?? true);
    };
    return this.marks
      .filter((mark) => !this.#columns || isInFile(mark))
      .map((mark) => mark.join(":"));
  }

  /** The boxes are built anew only for other values, so that focus outlasts a reading. */
  show(columns) {
    this.#columns = columns;
    const isMarked = ({ name, values }) => values && this.marks.some(([other]) => other === name);
    const offered = columns.filter((column) => sortsRows(column) || isMarked(column));
    const drawn = JSON.stringify(offered.map(({ name, values }) => [name, values]));
    if (drawn !== this.#drawn)
      fill(
        this.#boxes,
        offered.map((column) => this.#choices(column)),
      );
    this.#drawn = drawn;
    this.node.hidden = false;
  }

  clear() {
    this.marks = [];
    this.#drawn = null;
  }

  #choices({ name, values }) {
    const boxes = values.map(({ value }) => {
      const isMarked = this.marks.some((mark) => mark[0] === name && mark[1] === value);
      return element("input", { type: "checkbox", checked: isMarked === this.tickMarks });
    });
    const onchange = () => {
      const isShown = (mark) => mark[0] === name && values.some(({ value }) => value === mark[1]);
      const marked = values.filter((_, index) => boxes[index].checked === this.tickMarks);
      const others = this.marks.filter((mark) => !isShown(mark));
      this.marks = [...others, ...marked.map(({ value }) => [name, value])];
    };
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
      { "aria-label": name, onchange },
      element("legend", {}, name, shortcuts),
      element("div", { class: "choices" }, labels),
    );
  }
}
