// The choice of the firm that scenarios and quotes begin from: an earlier plan's inputs.

import { json } from "./api.js";
import { fill } from "./dom.js";
import { keep } from "./draft.js";
import { submitted, title } from "./job-facts.js";

const EXAMPLE = "example";
const choice = document.getElementById("base-plan");
let wanted = keep("base-plan", () => wanted);
let request = null;

/** Have this job chosen when the list is next shown. */
export function chooseBase(id) {
  wanted = id;
}

/** List the plans, newest first. Gives the inputs of the chosen one. */
export async function showBases(signal) {
  const { jobs } = await json("v1/jobs?kind=assignment&status=succeeded&limit=100", { signal });
  const options = jobs.map((job) => new Option(`${title(job)} · ${submitted(job)}`, job.id));
  if (wanted && wanted !== EXAMPLE && !jobs.some((job) => job.id === wanted)) {
    const older = await json(`v1/jobs/${encodeURIComponent(wanted)}`, { signal }).catch(() => null);
    if (older) options.push(new Option(title(older), older.id));
  }
  fill(choice, options, new Option("The made-up example firm", EXAMPLE));
  if ([...choice.options].some((option) => option.value === wanted)) choice.value = wanted;
  return load();
}

function load() {
  const id = encodeURIComponent(choice.value);
  request = json(choice.value === EXAMPLE ? "examples/firm.json" : `v1/jobs/${id}/request`);
  return request;
}

/** The inputs of the chosen plan. */
export function baseRequest() {
  return request ?? showBases();
}

export function onBaseChange(listener) {
  choice.addEventListener("change", () => {
    wanted = choice.value;
    listener(load());
  });
}
