// The forms for scenarios and for a tender, which share their base.

import { Problem, submit } from "./api.js";
import { baseRequest, onBaseChange, showBases } from "./base-plan.js";
import { fill } from "./dom.js";
import { keep } from "./draft.js";
import { FileSlot } from "./file-slots.js";
import { optionalNumber, setValues, valuesOf } from "./form-values.js";
import { checkLists, listIn } from "./lists.js";
import { ratio } from "./numbers.js";
import { attempt } from "./problems.js";
import { scenarios, showScenarios } from "./scenario-rows.js";

const scenarioForm = document.getElementById("scenario-form");
const tenderForm = document.getElementById("tender-form");
let workingHours;

/** Rates by the day, week or year are spread over the firm's own working hours. */
const prospect = new FileSlot("prospect", {
  kind: "sites",
  onChange: () => {},
  target: () => ({
    route: "sites",
    parameters: workingHours ? [["working_hours", workingHours]] : [],
    unused: workingHours ? ["hours_per_week"] : [],
  }),
});

function showCallTypes({ call_types = [] }) {
  const { call_type } = tenderForm.elements;
  call_type.closest("label").hidden = call_types.length === 0;
  fill(
    call_type.list,
    call_types.map(({ id }) => new Option(id)),
  );
}

function follow(loading) {
  return attempt(null, async () => {
    const base = await loading;
    showScenarios(base);
    showCallTypes(base);
    if (workingHours === base.calendar?.working_hours) return;
    workingHours = base.calendar?.working_hours;
    prospect.reading?.read();
  });
}

export function showDecisionForms(signal) {
  follow(showBases(signal));
}

async function scenarioRequest() {
  const base = await baseRequest();
  const name = scenarioForm.elements.job_name.value.trim() || undefined;
  return { name, base, scenarios: scenarios(base) };
}

async function quoteRequest() {
  const { job_name, percents, hours, event, contract_clock, max_moves } = tenderForm.elements;
  const { period, penalty } = tenderForm.elements;
  if (prospect.reading === null) throw new Problem("Choose the prospect’s site table first.");
  const base = await baseRequest();
  const { sites } = await prospect.reading.settled();
  const review = period.value && { period_hours: +period.value, penalty: +penalty.value };
  const typeName = tenderForm.elements.call_type.value.trim();
  const call_type = (base.call_types?.length > 0 && typeName) || undefined;
  const promises = listIn(hours.value).flatMap((within_hours) =>
    listIn(percents.value).map((percent) => ({
      id: `${percent}% within ${within_hours} h`,
      targets: [{ within_hours, probability: ratio(percent), call_type }],
      response_to: event.value,
      clock: contract_clock.value,
      review: review || undefined,
    })),
  );
  return {
    name: job_name.value.trim() || undefined,
    base,
    sites: sites.map((site) => ({ ...site, client: site.client ?? "The prospect" })),
    promises,
    max_moves: optionalNumber(max_moves.value),
  };
}

for (const [form, kind, request] of [
  [scenarioForm, "scenario_comparison", scenarioRequest],
  [tenderForm, "quote", quoteRequest],
]) {
  setValues(form, keep(form.id, () => valuesOf(form)) ?? {});
  checkLists(form);
  form.addEventListener("input", () => checkLists(form));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const run = async (about) => submit(kind, (about.request = await request()));
    attempt(event.submitter, run, form.querySelector(".problem"));
  });
}
onBaseChange(follow);
prospect.restore();
