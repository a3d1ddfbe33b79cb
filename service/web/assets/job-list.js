// Earlier jobs, a page at a time.

import { json } from "./api.js";
import { button, element, fill, table } from "./dom.js";
import {
  deleteJob,
  duration,
  KINDS,
  STATUSES,
  statusLabel,
  submitted,
  title,
} from "./job-facts.js";
import { attempt } from "./problems.js";

const PAGE_SIZE = 25;
const COLUMNS = [
  ["Job", "name"],
  ["Status", "term"],
  ["Kind", "term"],
  ["Submitted", "number"],
  ["Took", "number"],
  ["", "number"],
];
const list = document.getElementById("job-list");
const older = document.getElementById("older-jobs");
const filters = document.querySelectorAll("#job-filters select");
let jobs = [];
let cursor = null;
let loading = new AbortController();

function row(job) {
  const remove = ({ target }) =>
    attempt(target, async () => {
      if (!(await deleteJob(job))) return;
      jobs = jobs.filter((other) => other !== job);
      draw();
      filters[0].focus();
    });
  return [
    element("a", { href: `#/jobs/${job.id}` }, title(job)),
    statusLabel(job),
    KINDS[job.kind],
    submitted(job),
    duration(job),
    button("Delete", remove, { class: "link", "aria-label": `Delete ${title(job)}` }),
  ];
}

function draw() {
  const none = [...filters].some((filter) => filter.value) ? "No job matches." : "No jobs yet.";
  fill(list, jobs.length > 0 ? table("Jobs", COLUMNS, jobs.map(row)) : element("p", {}, none));
  older.hidden = cursor === null;
}

async function loadPage() {
  const query = new URLSearchParams({ limit: PAGE_SIZE, ...(cursor && { cursor }) });
  for (const { name, value } of filters) if (value) query.set(name, value);
  const page = await json(`v1/jobs?${query}`, { signal: loading.signal });
  jobs.push(...page.jobs);
  cursor = page.next_cursor;
  draw();
}

export function showJobList() {
  loading.abort();
  loading = new AbortController();
  [jobs, cursor, older.hidden] = [[], null, true];
  fill(list);
  attempt(null, loadPage);
}

for (const filter of filters) {
  const options = Object.entries(filter.name === "kind" ? KINDS : STATUSES);
  filter.append(...options.map(([value, text]) => new Option(text, value)));
  filter.addEventListener("change", showJobList);
}
older.addEventListener("click", () =>
  attempt(older, async () => {
    const first = jobs.length;
    await loadPage();
    list.querySelectorAll("a")[first]?.focus();
  }),
);
