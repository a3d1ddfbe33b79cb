// The form for plans and crew comparisons, which share their sites and travel.

import { download, Problem, submit } from "./api.js";
import { suggestBase } from "./base.js";
import { hasTimeOff } from "./calendar.js";
import { callTypeRows, offerCallTypes, setCallTypeRows } from "./call-types.js";
import { contractRows, setContractRows, showContracts } from "./contracts.js";
import { fill, showWhere } from "./dom.js";
import { keep } from "./draft.js";
import { FileSlot } from "./file-slots.js";
import { setValues, typedValuesOf, valuesOf } from "./form-values.js";
import { among, leaversOf } from "./leavers.js";
import { checkLists } from "./lists.js";
import { seemSwapped, spelledAsIn } from "./matching.js";
import { counted } from "./numbers.js";
import { OpenedRequest } from "./opened-request.js";
import { attempt } from "./problems.js";
import { projectIn } from "./projects.js";
import { preview } from "./reading-summary.js";
import { isOnRoads, REQUESTS } from "./region-requests.js";
import { SiteSources } from "./site-sources.js";
import { openStudy } from "./study-form.js";

const MOST_NOTES = 50;
const LONGEST_NOTE = 500;
const form = document.getElementById("region-form");
const choices = form.elements;
const DEFAULTS = valuesOf(form);
const sources = new SiteSources(onSites, openProject);
const crew = new FileSlot("technicians", { onChange: refresh });
const trips = new FileSlot("travel-times", { onChange: refresh });
/** The technicians of a request that was opened. They outlast its sites. */
let openedCrew = keep("crew", () => openedCrew);
let view = "plan";

export function showRegionForm(newView) {
  view = newView;
  refresh();
}

/** Fill a form with a whole request, and go there. `source` is as for an OpenedRequest. */
export async function openRequest(source) {
  if (source.kind === "flexibility_study") return openStudy(source.request);
  await restored;
  const opened = new OpenedRequest(source);
  const values = opened.values(DEFAULTS);
  form.reset();
  setValues(form, Object.fromEntries(Object.entries(values).filter(([, value]) => value !== "")));
  choices.job_name.defaultValue = "";
  choices.budgets.value = values.budgets;
  setContractRows(values.contracts);
  setCallTypeRows(values.call_types);
  crew.clear();
  trips.clear();
  showOpenedCrew(values.crew === "table" ? opened.files.technicians : null);
  sources.open(opened);
  unfoldWhatIsUsed();
  location.hash = source.kind === "crew_comparison" ? "#/compare" : "#/plan";
}

async function openProject(file) {
  const project = await projectIn(file);
  if (project) await openRequest(project);
  return project !== null;
}

function showOpenedCrew(technicians) {
  openedCrew = technicians;
  fill(document.getElementById("opened-crew"), technicians && preview({ technicians }));
}

function unfoldWhatIsUsed() {
  const isUsed = ({ name, value }) => Object.hasOwn(DEFAULTS, name) && value !== DEFAULTS[name];
  for (const fold of form.querySelectorAll("details.option")) {
    fold.open ||= [...fold.querySelectorAll("[name]")].some(isUsed);
  }
}

function refresh() {
  const values = valuesOf(form);
  const crewTable = values.crew === "table";
  const roads = isOnRoads(values);
  const { sites, hasLog, opened } = sources;
  const owned = sites.some((site) => site.current_technician);
  const hasHistory = hasLog || opened?.files.history;
  const typeNames = callTypeRows().map((row) => row.id.trim());
  const people = (crew.reading ? crew.reading.reply?.technicians : openedCrew) ?? [];
  const conditions = {
    "crew-table": crewTable,
    "opened-crew": !crew.reading,
    pairs: opened?.request.objective === "min_cost" || opened?.request.pairs?.length > 0,
    uniform: values.travel === "uniform",
    roads,
    "site-to-site": values.travel === "site_to_site",
    commutes: roads && crewTable,
    "commutes-unused": crewTable && !roads && people.some((each) => each.max_commute_hours >= 0),
    homes: crewTable && values.travel !== "site_to_site" && crew.reading?.reply?.bases_are_homes,
    "coordinates-unused": !roads && sites.some((site) => site.location),
    "one-base": values.travel === "round_trip" && !crewTable,
    owned,
    moments: hasHistory || opened?.files.weekly_profile,
    replayable: owned && hasHistory && values.basis === "history",
    "time-off": hasTimeOff(values),
    "no-time-off": !hasTimeOff(values) && typeNames.length > 0,
    "other-hours":
      opened && !hasLog && values.working_hours !== opened.values(DEFAULTS).working_hours,
    swapped: crewTable && seemSwapped(people, sites),
    types: typeNames.length > 0,
    mixes: sites.some((site) => site.call_mix),
  };
  showContracts(sites, typeNames.filter(Boolean));
  fill(
    document.getElementById("type-names"),
    typeNames.map((name) => new Option(name)),
  );
  checkLists(form);
  showWhere(
    form,
    ({ dataset: { views, when } }) =>
      (!views || views.split(" ").includes(view)) && (!when || conditions[when]),
  );
}

function onSites() {
  const { sites, callTypes, fileName } = sources;
  if (callTypes) offerCallTypes(callTypes);
  if (fileName) choices.job_name.defaultValue = fileName.replace(/\.\w+$/, "");
  suggestBase(sites);
  const having = (name) => counted(sites.filter((site) => site[name]).length, "site");
  fill(
    document.getElementById("visits-read"),
    `The files give planned work for ${having("planned_work")}, ` +
      `and return visits for ${having("return_visits")}.`,
  );
  refresh();
}

function checkPlaces(values, files) {
  const { sites } = files;
  const isTimed = values.travel === "site_to_site" ? files.trips : files.pairs?.length;
  const unplaced = isOnRoads(values) && !isTimed ? sites.filter((site) => !site.location) : [];
  if (unplaced.length > 0) {
    throw new Problem(
      `This kind of travel needs coordinates, which are missing at ${counted(unplaced.length, "site")}, ` +
        `such as “${unplaced[0].id}”. Add them to the file, or choose the same trip for every call.`,
    );
  }
}

/** What the files give, once they are all read. */
async function settledFiles() {
  await restored;
  const files = await sources.region();
  if (choices.crew.value === "table") {
    files.technicians = crew.reading ? (await crew.reading.settled()).technicians : openedCrew;
    if (!files.technicians) throw new Problem("Choose a technician table first.");
    if (crew.reading) {
      const isListed = among(files.technicians);
      files.leavers = files.leavers?.filter((id) => !isListed(id));
      files.sites = spelledAsIn(files.technicians, files.sites);
      files.notes.push(...crew.reading.notes());
    }
    if (view === "plan") files.leavers = await leaversOf(files);
  }
  if (choices.travel.value === "site_to_site" && trips.reading) {
    files.trips = await trips.reading.settled();
    files.notes.push(...trips.reading.notes());
  }
  return files;
}

async function solve(wanted, about) {
  const files = await settledFiles();
  const values = { ...valuesOf(form), contracts: contractRows(), call_types: callTypeRows() };
  const { opened } = sources;
  checkPlaces(values, files);
  // Only a simulation takes teams.
  const isSimulated = files.teams?.length > 0 || opened?.kind === "simulation";
  const kind = wanted === "evaluation" && isSimulated ? "simulation" : wanted;
  const built = REQUESTS[kind](values, files);
  const notes = [...new Set([...(opened?.request.notes ?? []), ...files.notes])]
    .slice(0, MOST_NOTES)
    .map((note) => [...note].slice(0, LONGEST_NOTE).join(""));
  about.request = {
    ...(opened ? opened.edited(kind, built, DEFAULTS) : built),
    ...(notes.length > 0 && { notes }),
  };
  await submit(kind, about.request);
}

form.addEventListener("change", refresh);
form.addEventListener("input", () => checkLists(form));
// A closed fold would hide the control at which the browser points.
form.addEventListener(
  "invalid",
  ({ target }) => target.closest("details")?.setAttribute("open", ""),
  true,
);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  // The settings of a technician table are a form within this one.
  if (event.target !== form) return;
  const kind = event.submitter.value || (view === "plan" ? "assignment" : "crew_comparison");
  attempt(event.submitter, (about) => solve(kind, about), form.querySelector(".problem"));
});
document.getElementById("template").addEventListener("click", ({ target }) => {
  attempt(target, () => download("v1/imports/workbook/template", "project.xlsx"));
});

setValues(form, keep("region", () => typedValuesOf(form)) ?? {});
showOpenedCrew(openedCrew);
unfoldWhatIsUsed();
const restored = attempt(null, () =>
  Promise.all([sources.restore(), crew.restore(), trips.restore()]),
);
