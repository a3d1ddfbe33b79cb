// A promise for each contract that the sites name, and one for the sites that name none.

import { element, field, fill, numberInput, select } from "./dom.js";
import { counted, ratio } from "./numbers.js";

const EVENTS = [
  ["arrival", "on arrival"],
  ["departure", "on setting out"],
  ["completion", "when the repair ends"],
];
const box = document.getElementById("contracts");
/** Rows outlast a new reading of the file, so that nothing typed is lost. By contract; "" for none. */
const rows = new Map();

function newRow(contract) {
  const percent = numberInput({ value: 90, min: 0.01, max: 99.9999, required: true });
  const hours = numberInput({ value: 4, min: 0.001, required: true });
  const mean = numberInput({ min: 0.001, placeholder: "no limit" });
  const event = select({}, EVENTS);
  const legend = element("legend");
  const fields = [
    field("Calls in time, %", percent),
    field("Within hours", hours),
    field("The clock stops", event),
    field("Longest mean, hours", mean, "Of the response time"),
  ];
  const node = element("fieldset", {}, legend, element("div", { class: "fields" }, fields));
  const terms = () => ({
    targets: [{ within_hours: hours.valueAsNumber, probability: ratio(percent.value) }],
    max_mean_hours: mean.value ? mean.valueAsNumber : undefined,
    response_to: event.value,
  });
  rows.set(contract, { node, legend, terms });
  return rows.get(contract);
}

/** How many sites have, or are offered, each contract. */
function contractsOf(sites) {
  const counts = new Map();
  for (const { contract = "", offers = [] } of sites) {
    for (const name of new Set([contract, ...offers.map((offer) => offer.contract)])) {
      counts.set(name, (counts.get(name) ?? 0) + 1);
    }
  }
  return counts.size > 0 ? counts : new Map([["", 0]]);
}

export function showContracts(sites) {
  const counts = contractsOf(sites);
  const nodes = [...counts].map(([contract, count]) => {
    const { node, legend } = rows.get(contract) ?? newRow(contract);
    legend.textContent = `${contract || "No contract named"} (${counted(count, "site")})`;
    legend.hidden = counts.size === 1 && contract === "";
    return node;
  });
  // Putting the same rows in again would take the focus from someone who is typing in them.
  const same =
    nodes.length === box.children.length && nodes.every((node, at) => node === box.children[at]);
  if (!same) fill(box, nodes);
}

/** The `contracts` of a request, and its `sites`, each of which names one. */
export function withContracts(sites, clock) {
  const names = [...contractsOf(sites).keys()];
  const unnamed = unusedId("standard", new Set(names));
  return {
    contracts: names.map((name) => ({ id: name || unnamed, ...rows.get(name).terms(), clock })),
    sites: sites.map((site) => ({ ...site, contract: site.contract ?? unnamed })),
  };
}

/** An id that is not taken, and that numbered members (`id-1`) cannot clash with either. */
export function unusedId(wanted, taken) {
  const clashes = [...taken].some((id) => id === wanted || id.startsWith(`${wanted}-`));
  return clashes ? unusedId(`new-${wanted}`, taken) : wanted;
}
