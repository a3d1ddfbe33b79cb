// The call types: those that the files give, and those that the planner adds.

import { meanHours, withMean } from "./distributions.js";
import { button, element, field, fill, numberInput, select } from "./dom.js";
import { keep } from "./draft.js";
import { bound } from "./form-values.js";
import { percent, ratio, rounded } from "./numbers.js";

const MOST_TYPES = 20;
const OUT_OF_HOURS = [
  ["wait", "waits for the opening"],
  ["on_call", "goes to the on-call crew"],
];
const box = document.getElementById("call-types");
const add = document.getElementById("add-call-type");
/**
 * The texts of each type's controls. `given` is the type as a file or an opened request has it, and
 * one that `isRead` comes and goes with its file.
 */
let rows = keep("call-types", () => rows) ?? [];

function textsOf({ id, share, priority = 1, repair_hours, out_of_hours = "wait" }) {
  return {
    id,
    percent: rounded(100 * share),
    priority: String(priority),
    hours: repair_hours ? rounded(meanHours(repair_hours)) : "",
    out_of_hours,
  };
}

export function callTypeRowsOf(types) {
  return types.map((given) => ({ ...textsOf(given), given }));
}

export function callTypeRows() {
  return rows;
}

export function setCallTypeRows(newRows) {
  rows = newRows;
  draw();
}

/** Take the types that the files give. What was typed over an earlier reading stays. */
export function offerCallTypes(ofFiles) {
  const offered = rows.filter((row) => row.isRead).map((row) => row.given);
  const isOpened = ({ id }) => rows.some((row) => row.id === id && row.given && !row.isRead);
  const types = ofFiles.filter((type) => !isOpened(type));
  if (JSON.stringify(offered) === JSON.stringify(types)) return;
  const fromFiles = callTypeRowsOf(types).map((row) => {
    const old = rows.find(({ id }) => id === row.id);
    const untouched = old?.given ? textsOf(old.given) : { percent: old?.percent, hours: "" };
    for (const key of old ? Object.keys(textsOf(row.given)) : []) {
      if (old[key] !== untouched[key]) row[key] = old[key];
    }
    return { ...row, isRead: true };
  });
  const added = rows.filter((row) => !row.isRead && !types.some(({ id }) => id === row.id));
  setCallTypeRows([...fromFiles, ...added]);
}

/** The request's `call_types`. The controls round, so a figure that was not edited stays exact. */
export function callTypes(typeRows, hasTimeOff) {
  return typeRows.map(({ given, ...row }) => {
    const isEdited = (key) => !given || row[key] !== textsOf(given)[key];
    const edited = row.hours ? withMean(given?.repair_hours, Number(row.hours)) : undefined;
    return {
      id: row.id.trim(),
      share: isEdited("percent") ? ratio(row.percent) : given.share,
      priority: Number(row.priority),
      repair_hours: isEdited("hours") ? edited : given.repair_hours,
      out_of_hours: hasTimeOff ? row.out_of_hours : "wait",
    };
  });
}

function changed(control) {
  box.dispatchEvent(new Event("change", { bubbles: true }));
  control.focus();
}

function rowNode(row, index) {
  const name = element("input", { maxlength: 200, required: true, readonly: row.isRead });
  const share = numberInput({ min: 0, max: 100, required: true });
  const priority = numberInput({ min: 1, max: 1000, step: 1, required: true });
  const hours = numberInput({ min: 0.001, placeholder: "the site’s" });
  const nights = field("Out of hours it", bound(select({}, OUT_OF_HOURS), row, "out_of_hours"));
  nights.dataset.when = "time-off";
  const remove = () => {
    setCallTypeRows(rows.filter((other) => other !== row));
    changed(add);
  };
  return element(
    "fieldset",
    { class: "fields row", "aria-label": `Call type ${index + 1}` },
    field("Type", bound(name, row, "id")),
    field("Share of calls, %", bound(share, row, "percent")),
    field("Priority", bound(priority, row, "priority")),
    field("Repair, hours", bound(hours, row, "hours")),
    nights,
    !row.isRead && button("Remove", remove, { class: "link" }),
  );
}

function draw() {
  fill(box, rows.map(rowNode));
  add.hidden = rows.length >= MOST_TYPES;
  if (rows.length > 0) box.closest("details").open = true;
}

add.addEventListener("click", () => {
  const left = rows.reduce((share, row) => share - ratio(row.percent), 1);
  const row = textsOf({ id: "", share: 0, priority: rows.length + 1 });
  setCallTypeRows([...rows, { ...row, percent: left > 1e-3 ? percent(left) : "" }]);
  changed(box.lastChild.elements[0]);
});
draw();
