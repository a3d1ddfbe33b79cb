// The form for plans and crew comparisons, which share their sites and travel.

import { exampleFile, Problem, submit } from "./api.js";
import { hasTimeOff } from "./calendar.js";
import { showContracts } from "./contracts.js";
import { fill, showWhere } from "./dom.js";
import { checkLists } from "./lists.js";
import { sum } from "./numbers.js";
import { attempt } from "./problems.js";
import { Reading } from "./reading.js";
import { REQUESTS } from "./region-requests.js";
import { SiteSources } from "./site-sources.js";

const MOST_NOTES = 50;
const LONGEST_NOTE = 500;
const form = document.getElementById("region-form");
const choices = form.elements;
const sources = new SiteSources(onSites);
let crewReading = null;
let view = "plan";

export function showRegionForm(newView) {
  view = newView;
  refresh();
}

function refresh() {
  const travel = choices.travel.value;
  const crewTable = view === "plan" && choices.crew.value === "table";
  const roads = travel === "round_trip" || travel === "site_to_site";
  const { sites, hasLog } = sources;
  const owned = sites.some((site) => site.current_technician);
  const conditions = {
    "crew-table": crewTable,
    uniform: travel === "uniform",
    roads,
    "coordinates-unused": !roads && sites.some((site) => site.location),
    "one-base": travel === "round_trip" && !crewTable,
    owned,
    log: hasLog,
    replayable: owned && hasLog && choices.basis.value === "history",
    "time-off": hasTimeOff(),
  };
  showWhere(
    form,
    ({ dataset: { views, when } }) =>
      (!views || views.split(" ").includes(view)) && (!when || conditions[when]),
  );
}

/** Offer the middle of the sites as the base. A default gives way to whatever the user typed. */
function suggestBase(sites) {
  const places = sites.map((site) => site.location).filter(Boolean);
  if (places.length === 0) return;
  const turns = places.map(({ lon }) => (lon * Math.PI) / 180);
  const lon = (Math.atan2(sum(turns.map(Math.sin)), sum(turns.map(Math.cos))) * 180) / Math.PI;
  choices.base_lat.defaultValue = (sum(places.map(({ lat }) => lat)) / places.length).toFixed(4);
  choices.base_lon.defaultValue = lon.toFixed(4);
}

function onSites() {
  if (sources.sites.length > 0) {
    showContracts(sources.sites);
    suggestBase(sources.sites);
  }
  refresh();
}

function read(kind, file) {
  if (kind === "technicians") {
    crewReading = new Reading(kind, file, refresh);
    fill(document.getElementById("technicians-reading"), crewReading.node);
    crewReading.heading.focus();
  } else {
    sources.add(kind, file);
    choices.job_name.defaultValue = file.name.replace(/\.\w+$/, "");
  }
}

async function solve(route, about) {
  const { notes, ...region } = await sources.region();
  if (view === "plan" && choices.crew.value === "table") {
    if (crewReading === null) throw new Problem("Choose a technician table first.");
    region.technicians = (await crewReading.settled()).technicians;
    notes.push(...crewReading.notes());
  }
  about.request = {
    ...REQUESTS[route](choices, region),
    notes: notes.slice(0, MOST_NOTES).map((note) => [...note].slice(0, LONGEST_NOTE).join("")),
  };
  await submit(route, about.request);
}

for (const input of document.querySelectorAll("input[data-import]")) {
  const area = input.closest(".source");
  input.addEventListener("change", () => {
    if (input.files.length > 0) read(input.dataset.import, input.files[0]);
    // Emptied, so that choosing the same file again after editing it counts as a change.
    input.value = "";
  });
  area.addEventListener("dragover", (event) => {
    event.preventDefault();
    area.classList.add("dropping");
  });
  area.addEventListener("dragleave", () => area.classList.remove("dropping"));
  area.addEventListener("drop", (event) => {
    event.preventDefault();
    area.classList.remove("dropping");
    if (event.dataTransfer.files.length > 0)
      read(input.dataset.import, event.dataTransfer.files[0]);
  });
}
for (const link of document.querySelectorAll("button[data-import]")) {
  link.addEventListener("click", () =>
    attempt(link, async () => read(link.dataset.import, await exampleFile(link.dataset.file))),
  );
}
form.addEventListener("change", refresh);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  // The settings of a technician table are a form within this one.
  if (event.target !== form) return;
  const route = event.submitter.value || (view === "plan" ? "assignments" : "crew-comparisons");
  attempt(event.submitter, (about) => solve(route, about), form.querySelector(".problem"));
});
checkLists(form);
showContracts([]);
