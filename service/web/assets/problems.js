// Refusals in the planner's terms.

import { Problem } from "./api.js";
import { fill, notice } from "./dom.js";

const MOST_POINTS = 8;
const NOUNS = { sites: "Site", technicians: "Technician", contracts: "Contract" };

/** "#/sites/3/location" as "Site “A7”, location". */
function place(pointer, request) {
  const parts = pointer.split("/").slice(1);
  const id = request?.[parts[0]]?.[parts[1]]?.id;
  if (id === undefined || !(parts[0] in NOUNS)) return parts.join(" / ");
  return [`${NOUNS[parts[0]]} “${id}”`, ...parts.slice(2)].join(", ");
}

export function problemNotice(problem, request) {
  if (!(problem instanceof Problem)) {
    console.error(problem);
    return notice("bad", `Something went wrong on this page: ${problem.message}`);
  }
  const faults = problem.errors.filter(
    ({ detail }) => request || !problem.message.includes(detail),
  );
  const points = faults
    .slice(0, MOST_POINTS)
    .map(({ pointer, parameter, detail }) =>
      [parameter ?? (request && place(pointer, request)), detail].filter(Boolean).join(": "),
    );
  if (faults.length > MOST_POINTS) points.push("and more");
  const lead =
    request && points.length > 0 ? "This cannot be solved as it stands." : problem.message;
  return notice("bad", lead, points);
}

/**
 * Run what a control asks for, once at a time, and show in `where` why it failed.
 * The action may set `about.request`, so that faults are named by site rather than by position.
 */
export async function attempt(control, action, where = document.getElementById("page-problem")) {
  if (control?.ariaBusy) return;
  const about = {};
  fill(where);
  if (control) control.ariaBusy = "true";
  try {
    await action(about);
  } catch (problem) {
    if (problem.name === "AbortError") return;
    fill(where, problemNotice(problem, about.request)).scrollIntoView({ block: "nearest" });
  } finally {
    if (control) control.ariaBusy = null;
  }
}
