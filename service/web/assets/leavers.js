// Technicians whom today's plan names, and who are not in the table of technicians.

import { Problem } from "./api.js";
import { ask } from "./dom.js";
import { keep } from "./draft.js";

const MOST_NAMED = 8;
const dialog = document.getElementById("leavers-dialog");
const confirmed = new Set(keep("leavers", () => [...confirmed]));

function named(ids) {
  const more = ids.length > MOST_NAMED ? [`${ids.length - MOST_NAMED} more`] : [];
  const names = ids.slice(0, MOST_NAMED).map((id) => `“${id}”`);
  return new Intl.ListFormat("en-GB").format([...names, ...more]);
}

/** Ask whether these have left, unless that is known. Throws if they have not. */
export async function confirmLeavers(ids) {
  const unknown = ids.filter((id) => !confirmed.has(id));
  if (unknown.length === 0) return;
  const verb = unknown.length === 1 ? "Has" : "Have";
  dialog.querySelector("h2").textContent = `${verb} ${named(unknown)} left?`;
  if ((await ask(dialog)) !== "left") {
    throw new Problem(`Add ${named(unknown)} to the technicians, or correct the sites’ owners.`);
  }
  for (const id of unknown) confirmed.add(id);
}

/** A test of whether an id is that of an entry of the technicians, or of one of its members. */
export function among(technicians) {
  const counts = new Map(technicians.map(({ id, count = 1 }) => [id, count]));
  return (id) => {
    const [, entry, number] = id.match(/^(.*)-([1-9]\d*)$/s) ?? [];
    return counts.has(id) || (counts.get(entry) > 1 && Number(number) <= counts.get(entry));
  };
}

/** The known leavers, and the owners who are not among the technicians, once the user agrees. */
export async function leaversOf({ sites, technicians, leavers = [] }) {
  const isListed = among(technicians);
  const owners = new Set(sites.map((site) => site.current_technician).filter(Boolean));
  const gone = [...owners].filter((id) => !isListed(id) && !leavers.includes(id));
  await confirmLeavers(gone);
  return [...leavers, ...gone];
}
