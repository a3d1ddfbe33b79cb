// The promises of each contract that the sites name, and those for the sites that name none.

import { button, element, field, fill, numberInput, select } from "./dom.js";
import { keep } from "./draft.js";
import { bound, optionalNumber } from "./form-values.js";
import { counted, percent, ratio } from "./numbers.js";

const MOST_TARGETS = 10;
const EVENTS = [
  ["arrival", "on arrival"],
  ["departure", "on setting out"],
  ["completion", "when the repair ends"],
];
const PERIODS = [
  ["", "only in the long run"],
  ["730.5", "by the month"],
  ["2191.5", "by the quarter"],
  ["8766", "by the year"],
];
const USUAL = { targets: [{ within_hours: 4, probability: 0.9 }] };
const box = document.getElementById("contracts");
/** The texts of the controls by contract, "" for none. They outlast a new reading of the file. */
let rows = new Map(keep("contracts", () => [...rows]));
let counts = new Map();
let typeNames = [];

function rowOf({ targets = [], max_mean_hours, response_to = "arrival", priority = 1, review }) {
  return {
    targets: targets.map((target) => ({
      percent: percent(target.probability),
      hours: String(target.within_hours),
      call_type: target.call_type ?? "",
    })),
    mean: String(max_mean_hours ?? ""),
    event: response_to,
    priority: String(priority),
    period: String(review?.period_hours ?? ""),
    penalty: String(review?.penalty ?? 0),
  };
}

export function contractRowsOf(contracts) {
  return new Map(contracts.map((contract) => [contract.id, rowOf(contract)]));
}

export function contractRows() {
  return rows;
}

export function setContractRows(newRows) {
  rows = newRows;
  counts = new Map();
}

function targetNode(row, target, index, redraw) {
  const share = numberInput({ min: 0.01, max: 99.9999, required: true });
  const hours = numberInput({ min: 0.001, required: true });
  // A type that is gone stays a choice, so that its target does not pass to all calls unseen.
  const types = [...new Set([...typeNames, target.call_type])].filter(Boolean);
  const over = select({}, [["", "all calls"], ...types.map((name) => [name, name])]);
  const remove = () => redraw(row.targets.filter((other) => other !== target));
  return element(
    "fieldset",
    { class: "fields row", "aria-label": `Target ${index + 1}` },
    types.length > 0 && field("Over", bound(over, target, "call_type")),
    field("Calls in time, %", bound(share, target, "percent")),
    field("Within hours", bound(hours, target, "hours")),
    row.targets.length > 1 && button("Remove", remove, { class: "link" }),
  );
}

function contractNode(name) {
  if (!rows.has(name)) rows.set(name, rowOf(USUAL));
  const row = rows.get(name);
  const redraw = (targets) => {
    row.targets = targets;
    const redrawn = contractNode(name);
    node.replaceWith(redrawn);
    [...redrawn.querySelectorAll(".row")].at(-1).elements[0].focus();
  };
  const last = () => row.targets.at(-1) ?? rowOf(USUAL).targets[0];
  const add = () => redraw([...row.targets, { ...last() }]);
  const forEachType = () => redraw(typeNames.map((call_type) => ({ ...last(), call_type })));
  const mayBeSplit =
    typeNames.length > 1 &&
    typeNames.length <= MOST_TARGETS &&
    row.targets.length === 1 &&
    !row.targets[0].call_type;
  const mean = numberInput({ min: 0.001, placeholder: "no limit" });
  const priority = numberInput({ min: 1, max: 1000, step: 1, required: true });
  const penalty = numberInput({ min: 0, required: true });
  const isUsual = PERIODS.some(([hours]) => hours === row.period);
  const periods = isUsual ? PERIODS : [...PERIODS, [row.period, `every ${row.period} hours`]];
  const title = `${name || "No contract named"} (${counted(counts.get(name), "site")})`;
  const node = element(
    "fieldset",
    {},
    element("legend", { hidden: counts.size === 1 && name === "" }, title),
    row.targets.map((target, index) => targetNode(row, target, index, redraw)),
    element(
      "p",
      { class: "links" },
      mayBeSplit && button("Set a target for each call type", forEachType, { class: "link" }),
      row.targets.length < MOST_TARGETS && button("Add a target", add, { class: "link" }),
    ),
    element(
      "div",
      { class: "fields" },
      field("The clock stops", bound(select({}, EVENTS), row, "event")),
      field("Longest mean, hours", bound(mean, row, "mean"), "Of the response time"),
      field("Judged", bound(select({}, periods), row, "period"), "A period shows each client’s risk"),
      field("Penalty", bound(penalty, row, "penalty"), "For a client’s missed period"),
      counts.size > 1 &&
        field("Priority", bound(priority, row, "priority"), "Among calls alike, 1 goes first"),
    ),
  );
  return node;
}

/** How many sites have, or are offered, each contract. */
function contractsOf(sites) {
  const found = new Map();
  for (const { contract, offers } of sites) {
    for (const name of new Set([contract ?? "", ...(offers ?? []).map((each) => each.contract)])) {
      found.set(name, (found.get(name) ?? 0) + 1);
    }
  }
  return found.size > 0 ? found : new Map([["", 0]]);
}

/** While a file is refused there are no sites, and the contracts stay as they were. */
export function showContracts(sites, newTypeNames) {
  const newCounts = sites.length > 0 || counts.size === 0 ? contractsOf(sites) : counts;
  // Drawing the same rows again would take the focus from someone who is typing in them.
  const isSame =
    JSON.stringify([[...counts], typeNames]) === JSON.stringify([[...newCounts], newTypeNames]);
  counts = newCounts;
  typeNames = newTypeNames;
  if (!isSame) fill(box, [...counts.keys()].map(contractNode));
}

function contract(id, { targets, mean, event, priority, period, penalty }, clock) {
  return {
    id,
    targets: targets.map((target) => ({
      within_hours: Number(target.hours),
      probability: ratio(target.percent),
      call_type: target.call_type || undefined,
    })),
    max_mean_hours: optionalNumber(mean),
    response_to: event,
    clock,
    priority: priority === "1" ? undefined : Number(priority),
    review: period ? { period_hours: Number(period), penalty: Number(penalty) } : undefined,
  };
}

/** The `contracts` of a request, and its `sites`, each of which names one. */
export function withContracts(sites, rowsByName, clock) {
  const names = [...contractsOf(sites).keys()];
  const unnamed = unusedId("standard", new Set(names));
  return {
    contracts: names.map((name) =>
      contract(name || unnamed, rowsByName.get(name) ?? rowOf(USUAL), clock),
    ),
    sites: sites.map((site) => ({ ...site, contract: site.contract ?? unnamed })),
  };
}

/** An id that is not taken, and that numbered members (`id-1`) cannot clash with either. */
export function unusedId(wanted, taken) {
  const clashes = [...taken].some((id) => id === wanted || id.startsWith(`${wanted}-`));
  return clashes ? unusedId(`new-${wanted}`, taken) : wanted;
}
