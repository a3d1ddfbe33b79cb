// A whole request in the region form: the inputs of a job, or a project workbook.

import { calendarValuesOf } from "./calendar.js";
import { callTypeRowsOf } from "./call-types.js";
import { contractRowsOf } from "./contracts.js";
import { meanHours } from "./distributions.js";
import { element, notice } from "./dom.js";
import { withEdits } from "./edits.js";
import { REGION_FIELDS } from "./job-facts.js";
import { counted, percent, rounded } from "./numbers.js";
import { preview, siteSummary } from "./reading-summary.js";
import { REQUESTS } from "./region-requests.js";
import { inPageTerms } from "./terms.js";

const inWords = new Intl.ListFormat("en-GB");

function text(number) {
  return String(number ?? "");
}

function distinct(texts) {
  return [...new Set(texts)].join(" ");
}

function travelValues({ travel = { type: "none" }, base }) {
  return {
    travel: travel.type,
    travel_minutes: travel.hours ? rounded(60 * meanHours(travel.hours)) : "30",
    speed_kmh: text(travel.speed_kmh ?? 35),
    detour_factor: text(travel.detour_factor ?? (travel.speed_kmh ? 1 : 1.3)),
    ...(base && { base_lat: text(base.lat), base_lon: text(base.lon) }),
  };
}

function absenceValues({ absence }) {
  return {
    leave_percent: absence ? percent(absence.planned_share) : "",
    sickness_percent: absence ? percent(absence.unplanned_share) : "",
    staffed_percent: percent(absence?.confidence ?? 0.95),
  };
}

function comparisonValues({ levels, response_to = "arrival", budgets = [], team_size = 2 }) {
  return {
    level_percents: distinct(levels.map((level) => percent(level.probability))),
    level_hours: distinct(levels.map((level) => level.within_hours)),
    level_type: levels[0].call_type ?? "",
    level_clock: response_to,
    budgets: distinct(budgets.map(percent)),
    team_size: text(team_size),
  };
}

export class OpenedRequest {
  /** `title` says where it came from. `teams` are those of today's plan, if it has any. */
  constructor({ title, kind, request, teams = request.teams, warnings = [] }) {
    Object.assign(this, { title, kind, request, teams, warnings });
    const {
      history,
      weekly_profile,
      technicians,
      pairs,
      leavers,
      travel,
      contracts = [],
    } = request;
    const plan = new Map(request.assignments?.map((each) => [each.site, each]));
    const onlyContract = contracts.length === 1 ? contracts[0].id : undefined;
    const sites = request.sites.map((site) => ({
      ...site,
      contract: plan.get(site.id)?.contract ?? site.contract ?? onlyContract,
      current_technician: plan.size > 0 ? plan.get(site.id)?.technician : site.current_technician,
    }));
    const trips = travel?.matrix_hours && { ...travel, sites: sites.map((site) => site.id) };
    /** What stands in for the files. */
    this.files = { sites, history, weekly_profile, technicians, pairs, leavers, teams, trips };
  }

  toFile() {
    const { title, kind, request, teams, warnings } = this;
    return new File([JSON.stringify({ title, kind, request, teams, warnings })], title);
  }

  /** The form's values for this request. `defaults` stand for what it does not say. */
  values(defaults) {
    const { request } = this;
    const { contracts = [], cross_cover: cover, levels } = request;
    const isElapsed = contracts.length > 0 && contracts.every((each) => each.clock === "elapsed");
    return {
      ...defaults,
      job_name: request.name ?? "",
      ...calendarValuesOf({ ...request, clock: isElapsed ? "elapsed" : request.clock }),
      contracts: contractRowsOf(contracts),
      call_types: callTypeRowsOf(request.call_types ?? []),
      ...absenceValues(request),
      crew: request.technicians?.length > 0 ? "table" : "any",
      objective: request.objective ?? "min_crew",
      max_moves: text(request.max_moves),
      ...travelValues(request),
      budget: percent(cover?.budget ?? 0),
      team_size: text(cover?.team_size ?? 2),
      time_limit: text(request.solver?.time_limit_seconds ?? (levels ? 60 : 30)),
      ...(levels && comparisonValues(request)),
    };
  }

  /** What the form has `built`, with all of this request that was not edited there. */
  edited(kind, built, defaults) {
    const before = REQUESTS[kind](this.values(defaults), this.files);
    if (kind === this.kind) return withEdits(this.request, before, built);
    // A comparison has no promises in its contracts, and may have no technicians.
    const isOwn = (name) =>
      this.kind !== "crew_comparison" || !["contracts", "technicians"].includes(name);
    const shared = REGION_FIELDS.filter(
      (name) => name in built && isOwn(name) && !["sites", "demand_factor"].includes(name),
    );
    const kept = shared.map((name) => [
      name,
      withEdits(this.request[name], before[name], built[name]),
    ]);
    return { ...built, ...Object.fromEntries(kept) };
  }

  #unshown() {
    const { pairs, method, solver, contracts = [], weekly_profile, history } = this.request;
    return [
      history && `a history of ${counted(history.calls.length, "call")}`,
      weekly_profile && "a weekly profile",
      this.files.trips && "a table of travel times",
      pairs?.length > 0 && `the rules and costs of ${counted(pairs.length, "pair")}`,
      this.teams?.length > 0 && `the current plan’s ${counted(this.teams.length, "team")}`,
      new Set(contracts.map((each) => each.clock === "elapsed")).size > 1 &&
        "the hours that each contract counts",
      method === "bandwidth" && "the bandwidth method",
      solver?.name && solver.name !== "auto" && "the choice of solver",
    ].filter(Boolean);
  }

  /** The panel that stands in place of a file's reading. */
  node(closeButton) {
    const unshown = this.#unshown();
    const warnings = this.warnings.map(inPageTerms);
    return element(
      "div",
      { class: "reading" },
      element("h3", { tabindex: -1 }, this.title),
      closeButton,
      siteSummary(this.files),
      unshown.length > 0 && notice("", `Kept with it: ${inWords.format(unshown)}.`),
      warnings.length > 0 && notice("caution", "Check before you plan:", warnings),
      preview({ sites: this.files.sites }),
    );
  }
}
