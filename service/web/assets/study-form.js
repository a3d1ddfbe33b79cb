// The form for a flexibility study.

import { submit } from "./api.js";
import { element, field, fill, numberInput } from "./dom.js";
import { keep } from "./draft.js";
import { withEdits } from "./edits.js";
import { bound, setValues, valuesOf } from "./form-values.js";
import { checkLists, listIn } from "./lists.js";
import { percent, ratio } from "./numbers.js";
import { attempt } from "./problems.js";

const TEAM_SIZES = { least: 2, most: 4 };
const form = document.getElementById("study-form");
const team = document.getElementById("team");
const add = document.getElementById("add-member");
const remove = document.getElementById("remove-member");
/** The texts of each technician's controls. */
let members = [];
/** The request that was opened in this form, if any. */
let opened = null;

function newMember(number) {
  return { id: `Technician ${number}`, rate: "0.4", hours: "2" };
}

function memberNode(member, index) {
  const name = element("input", { maxlength: 200, required: true });
  const rate = numberInput({ min: 0, required: true });
  const hours = numberInput({ min: 0.001, required: true });
  return element(
    "fieldset",
    { class: "fields", "aria-label": `Technician ${index + 1}` },
    field("Name", bound(name, member, "id")),
    field("Calls per hour", bound(rate, member, "rate")),
    field("Mean job, hours", bound(hours, member, "hours"), "Travel and repair"),
  );
}

function currentValues() {
  return { ...valuesOf(form), members };
}

function show(values) {
  setValues(form, values);
  members = values.members;
  fill(team, members.map(memberNode));
  add.hidden = members.length >= TEAM_SIZES.most;
  remove.hidden = members.length <= TEAM_SIZES.least;
  checkLists(form);
}

function studyValuesOf(request) {
  return {
    job_name: request.name ?? "",
    members: request.technicians.map((technician) => ({
      id: technician.id,
      rate: String(technician.calls_per_hour),
      hours: String(technician.mean_service_hours),
    })),
    limit: String(request.response_limit_hours),
    budgets: request.budgets.map(percent).join(" "),
    loads: (request.utilizations ?? []).map(percent).join(" "),
    minimize: request.minimize ?? "calls_in_system",
  };
}

function studyRequest(values) {
  const utilizations = listIn(values.loads).map(ratio);
  return {
    name: values.job_name.trim() || undefined,
    technicians: values.members.map(({ id, rate, hours }) => ({
      id: id.trim(),
      calls_per_hour: Number(rate),
      mean_service_hours: Number(hours),
    })),
    response_limit_hours: Number(values.limit),
    budgets: listIn(values.budgets).map(ratio),
    utilizations: utilizations.length > 0 ? utilizations : undefined,
    minimize: values.minimize,
  };
}

/** Fill the form with a request, and go there. */
export function openStudy(request) {
  opened = request;
  show(studyValuesOf(request));
  location.hash = "#/flexibility";
}

async function run(about) {
  const built = studyRequest(currentValues());
  about.request = opened ? withEdits(opened, studyRequest(studyValuesOf(opened)), built) : built;
  await submit("flexibility_study", about.request);
}

add.addEventListener("click", () => {
  show({ members: [...members, newMember(members.length + 1)] });
  team.lastChild.elements[0].focus();
});
remove.addEventListener("click", () => {
  show({ members: members.slice(0, -1) });
  if (remove.hidden) add.focus();
});
form.addEventListener("input", () => checkLists(form));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(event.submitter, run, form.querySelector(".problem"));
});

const draft = keep("study", () => ({ opened, values: currentValues() }));
opened = draft?.opened;
show(draft?.values ?? { members: [1, 2].map(newMember) });
