// Earlier jobs, a page at a time. The list follows the service by itself.

import { json } from "./api.js";
import { button, element, fill, notice, table } from "./dom.js";
import { NOT_ANSWERING, patiently, pause } from "./following.js";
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
const LARGEST_PAGE = 500;
const REFRESH_MILLISECONDS = 2000;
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
const state = document.getElementById("job-list-state");
let wanted = PAGE_SIZE;
let drawn = null;
let viewing = null;
let following = new AbortController();

function row(job) {
  const remove = ({ target }) =>
    attempt(target, async () => {
      if (!(await deleteJob(job))) return;
      filters[0].focus();
      follow();
    });
  return [
    element("a", { href: `#/jobs/${job.id}`, id: `open-${job.id}` }, title(job)),
    statusLabel(job),
    KINDS[job.kind],
    submitted(job),
    duration(job),
    button("Delete", remove, {
      class: "link",
      id: `delete-${job.id}`,
      "aria-label": `Delete ${title(job)}`,
    }),
  ];
}

/** An unchanged list is left alone, and in a changed one the focus stays with its job. */
function draw({ jobs, hasMore }) {
  const none = [...filters].some((filter) => filter.value) ? "No job matches." : "No jobs yet.";
  const now = JSON.stringify([none, jobs.map((job) => [job.id, job.status])]);
  older.hidden = !hasMore;
  if (now === drawn) return;
  drawn = now;
  const focused = list.contains(document.activeElement) && document.activeElement.id;
  fill(list, jobs.length > 0 ? table("Jobs", COLUMNS, jobs.map(row)) : element("p", {}, none));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function newestJobs(signal) {
  const jobs = [];
  let cursor = null;
  do {
    const limit = Math.min(wanted - jobs.length, LARGEST_PAGE);
    const query = new URLSearchParams({ limit, ...(cursor && { cursor }) });
    for (const { name, value } of filters) if (value) query.set(name, value);
    const page = await json(`v1/jobs?${query}`, { signal });
    jobs.push(...page.jobs);
    cursor = page.next_cursor;
  } while (cursor !== null && jobs.length < wanted);
  return { jobs, hasMore: cursor !== null };
}

/** Keep the list up to date until its view is left. `onFirstDraw` may place the focus. */
function follow(onFirstDraw) {
  following.abort();
  following = new AbortController();
  const signal = AbortSignal.any([viewing, following.signal]);
  const onAway = () => state.hasChildNodes() || fill(state, notice("caution", NOT_ANSWERING));
  attempt(null, async () => {
    for (let onDraw = onFirstDraw; ; onDraw = null) {
      draw(await patiently(() => newestJobs(signal), signal, onAway));
      fill(state);
      onDraw?.();
      await pause(REFRESH_MILLISECONDS, signal);
    }
  });
}

export function showJobList(signal) {
  viewing = signal;
  wanted = PAGE_SIZE;
  drawn = null;
  older.hidden = true;
  fill(list);
  follow();
}

for (const filter of filters) {
  const options = Object.entries(filter.name === "kind" ? KINDS : STATUSES);
  filter.append(...options.map(([value, text]) => new Option(text, value)));
  filter.addEventListener("change", () => showJobList(viewing));
}
older.addEventListener("click", () => {
  const first = list.querySelectorAll("a").length;
  wanted = first + PAGE_SIZE;
  follow(() => list.querySelectorAll("a")[first]?.focus());
});
