// Chooses the view from the address: #/plan, #/compare, #/flexibility, #/jobs or #/jobs/ID.

import { call } from "./api.js";
import { showDecisionForms } from "./decision-forms.js";
import { fill } from "./dom.js";
import { showJob } from "./job.js";
import { showJobList } from "./job-list.js";
import { offerKeyChange } from "./key.js";
import { attempt } from "./problems.js";
import { showRegionForm } from "./region-form.js";
import "./saved-requests.js";

const TITLES = {
  plan: "Plan",
  compare: "Compare crews",
  scenarios: "Scenarios",
  tender: "Tender",
  flexibility: "Flexibility",
  jobs: "Jobs",
};
let leaving = new AbortController();

function show() {
  leaving.abort();
  leaving = new AbortController();
  const [, name, id] = location.hash.split("/");
  const section = Object.hasOwn(TITLES, name) ? name : "plan";
  const view = section === "jobs" && id ? "job" : section;

  for (const node of document.querySelectorAll("main > [data-views]")) {
    node.hidden = !node.dataset.views.split(" ").includes(view);
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
  for (const node of document.querySelectorAll("#page-problem, form .problem")) fill(node);
  document.title = `${TITLES[section]} · fieldplan`;

  if (view === "plan" || view === "compare") showRegionForm(view);
  if (view === "scenarios" || view === "tender") showDecisionForms(leaving.signal);
  if (view === "jobs") showJobList(leaving.signal);
  if (view === "job") attempt(null, () => showJob(id, leaving.signal));
}

addEventListener("hashchange", () => {
  show();
  scrollTo(0, 0);
  document.querySelector("main > :not([hidden]) h1").focus({ preventScroll: true });
});
offerKeyChange(show);
show();
// Asks for a key now, if one is needed, rather than after a form has been filled in.
call("v1/jobs?limit=1").catch(() => {});
