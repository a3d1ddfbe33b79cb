// Refusals in the planner's terms.

import { Problem } from "./api.js";
import { fill, notice } from "./dom.js";
import { faultInOwnTerms, faultInPageTerms, inPageTerms } from "./terms.js";

const MOST_POINTS = 8;

/** `request` is the one that was refused, and `isOwn` tells that the user wrote it, not a form. */
export function problemNotice(problem, { request, isOwn, reword = inPageTerms } = {}) {
  if (!(problem instanceof Problem)) {
    console.error(problem);
    return notice("bad", `Something went wrong on this page: ${problem.message}`);
  }
  const faults = problem.errors.filter(
    ({ detail }) => request || !problem.message.includes(detail),
  );
  const inTerms = isOwn ? faultInOwnTerms : faultInPageTerms;
  const all = new Set(
    faults.map((each) => (request ? inTerms(each, request) : reword(each.detail))),
  );
  const points = [...all].slice(0, MOST_POINTS);
  if (all.size > MOST_POINTS) points.push("and more");
  const lead =
    request && points.length > 0 ? "This cannot be solved as it stands." : reword(problem.message);
  return notice("bad", lead, points);
}

/**
 * Run what a control asks for, once at a time, and show in `where` why it failed.
 * The action may set `about.request` and `about.isOwn`, so that faults are named as the user knows them.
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
    fill(where, problemNotice(problem, about)).scrollIntoView({ block: "nearest" });
  } finally {
    if (control) control.ariaBusy = null;
  }
}
