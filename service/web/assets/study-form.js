// The form for a flexibility study.

import { submit } from "./api.js";
import { element, field, numberInput } from "./dom.js";
import { checkLists, listIn } from "./lists.js";
import { ratio } from "./numbers.js";
import { attempt } from "./problems.js";

const TEAM_SIZES = { least: 2, most: 4 };
const form = document.getElementById("study-form");
const team = document.getElementById("team");
const add = document.getElementById("add-member");
const remove = document.getElementById("remove-member");

function addMember() {
  const number = team.children.length + 1;
  const name = element("input", { value: `Technician ${number}`, maxlength: 200, required: true });
  const rate = numberInput({ value: 0.4, min: 0, required: true });
  const hours = numberInput({ value: 2, min: 0.001, required: true });
  team.append(
    element(
      "fieldset",
      { class: "fields", "aria-label": `Technician ${number}` },
      field("Name", name),
      field("Calls per hour", rate),
      field("Mean job, hours", hours, "Travel and repair"),
    ),
  );
}

function offerSizes() {
  add.hidden = team.children.length >= TEAM_SIZES.most;
  remove.hidden = team.children.length <= TEAM_SIZES.least;
}

function studyRequest() {
  const { job_name, budgets, loads, limit, minimize } = form.elements;
  const utilizations = listIn(loads).map(ratio);
  return {
    name: job_name.value.trim() || undefined,
    technicians: [...team.children].map(({ elements: [name, rate, hours] }) => ({
      id: name.value.trim(),
      calls_per_hour: rate.valueAsNumber,
      mean_service_hours: hours.valueAsNumber,
    })),
    response_limit_hours: limit.valueAsNumber,
    budgets: listIn(budgets).map(ratio),
    utilizations: utilizations.length > 0 ? utilizations : undefined,
    minimize: minimize.value,
  };
}

add.addEventListener("click", () => {
  addMember();
  offerSizes();
  team.lastChild.elements[0].focus();
});
remove.addEventListener("click", () => {
  team.lastChild.remove();
  offerSizes();
  if (remove.hidden) add.focus();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const run = (about) => submit("flexibility-studies", (about.request = studyRequest()));
  attempt(event.submitter, run, form.querySelector(".problem"));
});

while (team.children.length < TEAM_SIZES.least) addMember();
offerSizes();
checkLists(form);
