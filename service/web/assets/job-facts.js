// How the list of jobs and a job's own page name a job, and how both delete one.

import { call } from "./api.js";
import { ask, element } from "./dom.js";

export const KINDS = {
  assignment: "Plan",
  evaluation: "Evaluation",
  simulation: "Simulation",
  replay: "Replay",
  crew_comparison: "Crew comparison",
  scenario_comparison: "Scenario comparison",
  quote: "Quote",
  flexibility_study: "Flexibility study",
};
// A job that succeeded may have found that no plan exists, so its label claims no success.
export const STATUSES = {
  queued: "Waiting",
  running: "Running",
  succeeded: "Finished",
  failed: "Failed",
  cancelled: "Cancelled",
};
/** What the requests about a region have in common. */
export const REGION_FIELDS = [
  ...["notes", "contracts", "sites", "technicians", "pairs", "leavers", "travel"],
  ...["history", "weekly_profile", "demand_factor", "calendar", "call_types", "absence"],
];
const TONES = { succeeded: "good", failed: "bad", cancelled: "caution" };
const clock = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function isOpen(job) {
  return job.status === "queued" || job.status === "running";
}

export function title(job) {
  return job.name || KINDS[job.kind];
}

export function statusLabel(job) {
  return element("span", { class: `status ${TONES[job.status] ?? ""}` }, STATUSES[job.status]);
}

export function submitted(job) {
  return clock.format(new Date(job.created_at));
}

export function duration({ started_at, finished_at }) {
  if (!started_at || !finished_at) return "";
  const seconds = (new Date(finished_at) - new Date(started_at)) / 1000;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;
}

/** True if the user confirmed, and the job is gone. */
export async function deleteJob(job) {
  const dialog = document.getElementById("delete-dialog");
  dialog.querySelector("h2").textContent = `Delete “${title(job)}”?`;
  if ((await ask(dialog)) !== "delete") return false;
  await call(`v1/jobs/${job.id}`, { method: "DELETE" }).catch((problem) => {
    if (problem.status !== 404) throw problem;
  });
  return true;
}
