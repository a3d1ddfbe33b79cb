// One job: its progress while it runs, then its report and exports.

import { call, download, json, submit } from "./api.js";
import { button, fill, notice } from "./dom.js";
import { deleteJob, duration, isOpen, KINDS, statusLabel, submitted, title } from "./job-facts.js";
import { counted } from "./numbers.js";
import { attempt } from "./problems.js";
import { openReport, reportElement } from "./report.js";

const RETRY_MILLISECONDS = 2000;
/** Every poll brings the best result so far, so a large one is asked for less often. */
const CHARACTERS_PER_SECOND = 1e6;
const REGION_FIELDS = [
  ...["notes", "contracts", "sites", "technicians", "pairs", "travel"],
  ...["history", "weekly_profile", "demand_factor", "calendar", "call_types", "absence"],
];
const part = (name) => document.getElementById(`job-${name}`);
const cancel = document.getElementById("cancel-job");

export async function showJob(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  for (const name of ["facts", "actions", "result"]) fill(part(name));
  fill(part("name"), "Job");
  part("progress").hidden = true;
  cancel.onclick = () => attempt(cancel, () => call(`${path}/cancel`, { method: "POST" }));

  const job = await follow(path, signal);
  if (document.activeElement === cancel) part("name").focus();
  const failure = job.error && notice("bad", `The job failed. ${job.error.detail}`);
  if (job.result === null) {
    fill(
      part("result"),
      failure ?? notice("caution", "The job was cancelled before it had an answer."),
    );
    fill(part("actions"), jobActions(job, path));
    return;
  }
  fill(part("result"), failure, notice("", "Drawing the report…"));
  fill(part("actions"), resultActions(job, path), jobActions(job, path));
  const report = await (await call(`${path}/report`, { signal })).text();
  fill(part("result"), failure, reportElement(report));
  part("actions").prepend(button("Open to print", () => openReport(report), { class: "primary" }));
}

/** Show the job until it ends. A service that is away for a while is waited for. */
async function follow(path, signal) {
  let headers = {};
  for (;;) {
    try {
      const text = await (await call(path, { headers, signal })).text();
      const job = JSON.parse(text);
      showState(job);
      if (!isOpen(job)) return job;
      headers = { Prefer: `wait=${Math.ceil(text.length / CHARACTERS_PER_SECOND)}` };
    } catch (problem) {
      if (![0, 502, 503, 504].includes(problem.status)) throw problem;
      part("progress").hidden = false;
      say("The service is not answering. Trying again…");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

/** A screen reader announces every change, so an unchanged message is left alone. */
function say(message) {
  if (part("message").textContent !== message) part("message").textContent = message;
}

function showState(job) {
  const took = duration(job) && `took ${duration(job)}`;
  document.title = `${title(job)} · fieldplan`;
  fill(part("name"), title(job));
  fill(
    part("facts"),
    statusLabel(job),
    [KINDS[job.kind], submitted(job), took].filter(Boolean).join(" · "),
  );
  part("progress").hidden = !isOpen(job);
  say(job.status === "queued" ? "Waiting for a free worker…" : job.progress.message || "Starting…");
  const bar = document.querySelector("progress");
  if (job.progress.fraction > 0) bar.value = job.progress.fraction;
  else bar.removeAttribute("value");
  fill(part("best"), job.kind === "assignment" && job.result && bestSoFar(job.result));
}

function bestSoFar({ crew_size, assignments, unassigned, objective, objective_value }) {
  const plan = `${counted(crew_size, "technician")} for ${counted(assignments.length, "site")}`;
  const left =
    unassigned.length > 0 ? `, leaving out ${unassigned.length.toLocaleString("en")}` : "";
  const measure = objective === "max_revenue" ? "revenue" : "cost";
  const value =
    objective === "min_crew" ? "" : `; ${measure} ${objective_value.toLocaleString("en")}`;
  return `Cancelling now keeps a plan with ${plan}${left}${value}.`;
}

function action(text, run, attributes) {
  return button(text, ({ target }) => attempt(target, run), attributes);
}

function saver(job, text, path, extension) {
  const stem = title(job)
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 80);
  return action(text, () => download(path, `${stem || job.kind}.${extension}`));
}

function resultActions(job, path) {
  const isPlan = job.kind === "evaluation" || job.result.assignments?.length > 0;
  const isReplayable =
    (isPlan || job.kind === "simulation") &&
    (job.result.evaluation ?? job.result).basis === "history";
  return [
    saver(job, "Save report", `${path}/report`, "html"),
    saver(job, "Export Excel", `${path}/export?format=xlsx`, "xlsx"),
    saver(job, "Export CSV", `${path}/export?format=csv`, "csv"),
    isReplayable && action("Replay the calls", () => check("replays", job, path)),
    isPlan && action("Check by simulation", () => check("simulations", job, path)),
  ];
}

function jobActions(job, path) {
  const remove = async () => {
    if (await deleteJob(job)) location.hash = "#/jobs";
  };
  return [
    saver(job, "Save request", `${path}/request`, "json"),
    action("Delete", remove, { class: "danger" }),
  ];
}

/** Submit a job's plan, with its region, to another route. */
async function check(route, { name, result }, path) {
  const request = await json(`${path}/request`);
  const region = Object.fromEntries(REGION_FIELDS.map((field) => [field, request[field]]));
  // A replay takes the calls as they came, whatever growth the plan was made for.
  if (route === "replays") delete region.demand_factor;
  const assignments = request.assignments ?? result.assignments;
  const teams = request.teams ?? result.cross_cover?.teams;
  await submit(route, { name, ...region, assignments, teams });
}
