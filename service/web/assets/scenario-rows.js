// A row of controls for each scenario.

import { button, element, field, fill, numberInput, select } from "./dom.js";
import { keep } from "./draft.js";
import { bound, optionalNumber } from "./form-values.js";
import { ratio } from "./numbers.js";

const MOST_SCENARIOS = 50;
const MOST_CHOICES = 2000;
const BLANK = { demand: "100", hours: "", spare: "0", budget: "", site: "", technician: "" };
const box = document.getElementById("scenarios");
let rows = keep("scenarios", () => rows) ?? [{ ...BLANK, name: "A fifth more calls", demand: "120" }];
let base = null;

function people({ technicians }) {
  return technicians.flatMap(({ id, count = 1 }) =>
    count === 1 ? [id] : Array.from({ length: count }, (_, at) => `${id}-${at + 1}`),
  );
}

function clientOf(site) {
  return site.client ?? site.id;
}

/** A choice that the base no longer offers is dropped. */
function oneOf(row, key, names, none) {
  if (!names.includes(row[key])) row[key] = "";
  const options = names.slice(0, MOST_CHOICES).map((name) => [name, name]);
  return bound(select({}, [["", none], ...options]), row, key);
}

function rowNode(row, index) {
  const number = (key, attributes) => bound(numberInput(attributes), row, key);
  const name = element("input", { maxlength: 200, required: true });
  const remove = () => redraw(rows.filter((other) => other !== row));
  const same = "as in the base";
  return element(
    "fieldset",
    { class: "fields row", "aria-label": `Scenario ${index + 1}` },
    field("Name", bound(name, row, "name")),
    field("Demand, %", number("demand", { min: 0.1, required: true }), "Of the base’s calls"),
    field("Within hours", number("hours", { min: 0.001, placeholder: same }), "For every target"),
    field("Cross-cover budget, %", number("budget", { min: 0, max: 100, placeholder: same })),
    field("Spare technicians", number("spare", { min: 0, step: 1, required: true }), "Beyond need"),
    field("Client lost", oneOf(row, "site", [...new Set(base.sites.map(clientOf))], "none")),
    field("Technician lost", oneOf(row, "technician", people(base), "none")),
    rows.length > 1 && button("Remove", remove, { class: "link" }),
  );
}

function redraw(newRows) {
  rows = newRows;
  showScenarios(base);
  box.querySelector(".row:last-of-type input").focus();
}

export function showScenarios(newBase) {
  base = newBase;
  const add = () => redraw([...rows, { ...BLANK, name: `Scenario ${rows.length + 1}` }]);
  const more = rows.length < MOST_SCENARIOS && button("Add a scenario", add);
  fill(box, rows.map(rowNode), element("div", { class: "actions" }, more));
}

/** The `scenarios` of a request. */
export function scenarios({ contracts, sites, cross_cover }) {
  return rows.map((row) => {
    const within_hours = optionalNumber(row.hours);
    const changed = (within_hours ? contracts : []).map((contract) => ({
      ...contract,
      targets: (contract.targets ?? []).map((target) => ({ ...target, within_hours })),
    }));
    return {
      name: row.name.trim(),
      demand_factor: ratio(row.demand),
      contracts: changed,
      cross_cover: row.budget === "" ? undefined : { ...cross_cover, budget: ratio(row.budget) },
      spare_technicians: Number(row.spare),
      remove_sites: sites.filter((site) => clientOf(site) === row.site).map((site) => site.id),
      remove_technicians: row.technician ? [row.technician] : [],
    };
  });
}
