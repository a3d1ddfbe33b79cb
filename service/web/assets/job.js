// One job: its progress while it runs, then its report and exports.

import { call, download, json, submit, text } from "./api.js";
import { chooseBase } from "./base-plan.js";
import { button, element, field, fill, notice, select } from "./dom.js";
import { NOT_ANSWERING, patiently, pause } from "./following.js";
import {
  deleteJob,
  duration,
  isOpen,
  KINDS,
  REGION_FIELDS,
  statusLabel,
  submitted,
  title,
} from "./job-facts.js";
import { counted } from "./numbers.js";
import { attempt } from "./problems.js";
import { projectIn } from "./projects.js";
import { openRequest } from "./region-form.js";
import { hasMap, openReport, reportElement } from "./report.js";
import { inPageTerms, reportInPageTerms } from "./terms.js";

/** Every poll brings the result or the best so far, so a large one is asked for less often. */
const CHARACTERS_PER_SECOND = 1e6;
/** A job that has ended can only be deleted, which is rare, so it is asked for this much less. */
const ENDED_SLOWDOWN = 5;
const HAVE_VARIANTS = ["scenario_comparison", "quote"];
const part = (name) => document.getElementById(`job-${name}`);
const cancel = document.getElementById("cancel-job");

export async function showJob(id, signal) {
  const path = `v1/jobs/${encodeURIComponent(id)}`;
  for (const name of ["facts", "actions", "result"]) fill(part(name));
  fill(part("name"), "Job");
  part("progress").hidden = true;
  cancel.onclick = () => attempt(cancel, () => call(`${path}/cancel`, { method: "POST" }));

  try {
    const { job, seconds } = await follow(path, signal);
    await showOutcome(job, path, signal);
    for (;;) {
      await pause(1000 * ENDED_SLOWDOWN * seconds, signal);
      await patiently(
        () => text(path, { signal }),
        signal,
        () => {},
      );
    }
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    for (const name of ["facts", "actions"]) fill(part(name));
    part("progress").hidden = true;
    fill(part("result"), notice("caution", "This job has been deleted, or is not one of yours."));
  }
}

/** Show the job until it ends. Gives it with the seconds that its size asks between polls. */
async function follow(path, signal) {
  const onAway = () => {
    part("progress").hidden = false;
    say(NOT_ANSWERING);
  };
  for (let headers = {}; ;) {
    const body = await patiently(() => text(path, { headers, signal }), signal, onAway);
    const job = JSON.parse(body);
    const seconds = Math.ceil(body.length / CHARACTERS_PER_SECOND);
    showState(job);
    if (!isOpen(job)) return { job, seconds };
    headers = { Prefer: `wait=${seconds}` };
  }
}

async function showOutcome(job, path, signal) {
  if (document.activeElement === cancel) part("name").focus();
  const failure = job.error && notice("bad", `The job failed. ${inPageTerms(job.error.detail)}`);
  if (job.result === null) {
    fill(
      part("result"),
      failure ?? notice("caution", "The job was cancelled before it had an answer."),
    );
    fill(part("actions"), jobActions(job, path));
    return;
  }
  fill(part("result"), failure, notice("", "Drawing the report…"));
  const saveMap = saver(job, "Export GeoJSON", `${path}/export?format=geojson`, "geojson");
  saveMap.hidden = true;
  fill(part("actions"), resultActions(job, path, saveMap), jobActions(job, path));
  const onAway = () => fill(part("result"), failure, notice("caution", NOT_ANSWERING));
  const html = await patiently(() => text(`${path}/report`, { signal }), signal, onAway);
  const report = reportInPageTerms(html);
  const shown = reportElement(report);
  fill(part("result"), failure, shown);
  saveMap.hidden = !hasMap(shown);
  if (HAVE_VARIANTS.includes(job.kind))
    shown.querySelector("section").after(variantActions(job, path));
  part("actions").prepend(button("Open to print", () => openReport(report), { class: "primary" }));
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
  const isMoney = !["min_crew", "balance"].includes(objective);
  const value = isMoney ? `; ${measure} ${objective_value.toLocaleString("en")}` : "";
  return `Cancelling now keeps a plan with ${plan}${left}${value}.`;
}

function action(text, run, attributes) {
  return button(text, ({ target }) => attempt(target, run), attributes);
}

function fileName(job, name, extension) {
  const stem = name
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 80);
  return `${stem || job.kind}.${extension}`;
}

function saver(job, text, path, extension) {
  return action(text, () => download(path, fileName(job, title(job), extension)));
}

/** One of the plans of a scenario comparison or a quote, as a project of its own. */
function variantActions(job, path) {
  const { scenarios, quotes } = job.result;
  const names = ["Base", ...(scenarios ?? quotes).map((each) => each.name ?? each.promise)];
  const choice = select({}, [...names.entries()]);
  choice.selectedIndex = Math.min(1, names.length - 1);
  const workbook = () => `${path}/export?format=xlsx&table=plan_${choice.value}`;
  const name = () => fileName(job, names[choice.value], "xlsx");
  const open = async () => {
    const file = new File([await (await call(workbook())).blob()], name());
    await openRequest(await projectIn(file));
  };
  return element(
    "section",
    {},
    element("h2", {}, "Take a plan further"),
    element("div", { class: "fields" }, field("Which plan", choice)),
    element(
      "div",
      { class: "actions" },
      action("Export its workbook", () => download(workbook(), name())),
      action("Open it as the current plan", open),
    ),
  );
}

function resultActions(job, path, saveMap) {
  const isPlan = job.kind === "evaluation" || job.result.assignments?.length > 0;
  const isReplayable =
    (isPlan || job.kind === "simulation") &&
    (job.result.evaluation ?? job.result).basis === "history";
  const beginFrom = (view) => () => {
    chooseBase(job.id);
    location.hash = `#/${view}`;
  };
  return [
    saver(job, "Save report", `${path}/report`, "html"),
    saver(job, "Export Excel", `${path}/export?format=xlsx`, "xlsx"),
    saver(job, "Export CSV", `${path}/export?format=csv`, "csv"),
    saveMap,
    isReplayable && action("Replay the calls", () => check("replay", job, path)),
    isPlan && action("Check by simulation", () => check("simulation", job, path)),
    job.kind === "assignment" && button("Try scenarios", beginFrom("scenarios")),
    job.kind === "assignment" && button("Quote a tender", beginFrom("tender")),
  ];
}

function jobActions(job, path) {
  const remove = async () => {
    if (await deleteJob(job)) location.hash = "#/jobs";
  };
  const edit = async () => {
    const request = await json(`${path}/request`);
    await openRequest({ title: `The inputs of “${title(job)}”`, kind: job.kind, request });
  };
  return [
    !HAVE_VARIANTS.includes(job.kind) && action("Edit the inputs", edit),
    saver(job, "Save request", `${path}/request`, "json"),
    action("Delete", remove, { class: "danger" }),
  ];
}

/** Submit a job's plan, with its region, as another kind of job. */
async function check(kind, { name, result }, path) {
  const request = await json(`${path}/request`);
  const region = Object.fromEntries(REGION_FIELDS.map((field) => [field, request[field]]));
  // A replay takes the calls as they came, whatever growth the plan was made for.
  if (kind === "replay") delete region.demand_factor;
  const assignments = request.assignments ?? result.assignments;
  const teams = request.teams ?? result.cross_cover?.teams;
  await submit(kind, { name, ...region, assignments, teams });
}
