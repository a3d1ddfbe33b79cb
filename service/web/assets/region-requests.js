// The requests that the region form makes. `values` are the texts of its controls, with the rows of
// `contracts` and `call_types`. `files` is what was read or opened: `sites`, and perhaps `history`,
// `weekly_profile`, `technicians`, `pairs`, `leavers`, `teams` and `trips`.

import { calendar, clock, hasTimeOff } from "./calendar.js";
import { callTypes } from "./call-types.js";
import { unusedId, withContracts } from "./contracts.js";
import { optionalNumber } from "./form-values.js";
import { among } from "./leavers.js";
import { listIn } from "./lists.js";
import { matrixHours } from "./matching.js";
import { ratio } from "./numbers.js";

const MOST_TECHNICIANS = 10_000;

function travel(values, { sites, trips }) {
  const type = values.travel;
  if (type === "none") return { type };
  if (type === "uniform") {
    return { type, hours: { type: "fixed", value: Number(values.travel_minutes) / 60 } };
  }
  return {
    type,
    speed_kmh: Number(values.speed_kmh),
    detour_factor: Number(values.detour_factor),
    matrix_hours: type === "site_to_site" && trips ? matrixHours(trips, sites) : undefined,
  };
}

function base({ travel, base_lat, base_lon }) {
  return travel === "round_trip" ? { lat: Number(base_lat), lon: Number(base_lon) } : undefined;
}

function job(values) {
  return { name: values.job_name.trim() || undefined };
}

function solver(values) {
  return { time_limit_seconds: Number(values.time_limit) };
}

/** Those who own sites today, and enough others for any plan. Everyone has every skill. */
function openCrew(values, { sites, leavers = [] }) {
  const alike = {
    base: base(values),
    skills: [...new Set(sites.flatMap((site) => site.skills ?? []))],
  };
  const owners = new Set(sites.map((site) => site.current_technician).filter(Boolean));
  const staying = [...owners].filter((id) => !leavers.includes(id));
  const count = Math.min(sites.length, MOST_TECHNICIANS - owners.size);
  const others = count > 0 ? [{ id: unusedId("technician", owners), count, ...alike }] : [];
  return [...staying.map((id) => ({ id, ...alike })), ...others];
}

export function isOnRoads(values) {
  return values.travel === "round_trip" || values.travel === "site_to_site";
}

/** A technician's own limit comes before the form's. Only a trip on roads can be limited. */
function listedCrew(values, { technicians = [], pairs }) {
  const minutes = optionalNumber(values.commute_minutes);
  const isListed = among(technicians);
  return {
    technicians: technicians.map(({ max_commute_hours: own, ...technician }) => {
      const general = technician.base && minutes !== undefined ? minutes / 60 : undefined;
      return { ...technician, max_commute_hours: isOnRoads(values) ? (own ?? general) : undefined };
    }),
    pairs: pairs?.filter((pair) => isListed(pair.technician)),
  };
}

/** When calls come, and when they are served. */
function demand(values, files) {
  const factor = ratio(values.demand_percent);
  const { history, weekly_profile } = values.basis === "history" ? files : {};
  return {
    history,
    weekly_profile,
    calendar: calendar(values, Boolean(history ?? weekly_profile)),
    demand_factor: factor === 1 ? undefined : factor,
  };
}

/** The sites with the form's word on visits. A site's own return visits come first. */
function withVisits({ interruptible, return_percent, return_hours }, sites) {
  const hours = { type: "exponential", mean: Number(return_hours) };
  const probability = ratio(return_percent);
  const returns = probability > 0 ? { probability, hours } : undefined;
  return sites.map((site) => ({
    ...site,
    planned_work:
      site.planned_work && interruptible
        ? { ...site.planned_work, interruptible: interruptible === "true" }
        : site.planned_work,
    return_visits: site.return_visits ?? returns,
  }));
}

function work(values) {
  const types = callTypes(values.call_types, hasTimeOff(values));
  const absence = {
    planned_share: ratio(values.leave_percent),
    unplanned_share: ratio(values.sickness_percent),
    confidence: ratio(values.staffed_percent),
  };
  return {
    call_types: types.length > 0 ? types : undefined,
    absence: values.leave_percent || values.sickness_percent ? absence : undefined,
  };
}

function region(values, files) {
  const { sites } = files;
  return {
    ...job(values),
    ...withContracts(withVisits(values, sites), values.contracts, clock(values)),
    ...demand(values, files),
    ...work(values),
    ...(values.crew === "table"
      ? listedCrew(values, files)
      : { technicians: openCrew(values, files) }),
    leavers: files.leavers?.length > 0 ? files.leavers : undefined,
    travel: travel(values, files),
  };
}

function assignment(values, files) {
  const crossCover = { budget: ratio(values.budget), team_size: Number(values.team_size) };
  const isOwned = files.sites.some((site) => site.current_technician);
  const isListed = values.crew === "table";
  return {
    ...region(values, files),
    objective: isListed ? values.objective : "min_crew",
    max_moves: isOwned ? optionalNumber(values.max_moves) : undefined,
    cross_cover: crossCover.budget > 0 ? crossCover : undefined,
    solver: solver(values),
  };
}

/** Today's plan. The sites of those who have left are served by nobody. */
function evaluation(values, files) {
  const gone = new Set(files.leavers);
  const owned = files.sites.filter(({ current_technician: owner }) => owner && !gone.has(owner));
  return {
    ...region(values, files),
    assignments: owned.map((site) => ({ site: site.id, technician: site.current_technician })),
  };
}

function simulation(values, files) {
  return { ...evaluation(values, files), teams: files.teams };
}

/** A replay takes the calls as they came, whatever growth is expected. */
function replay(values, files) {
  return { ...simulation(values, files), demand_factor: undefined };
}

function comparison(values, files) {
  const percents = listIn(values.level_percents);
  const call_type = (values.call_types.length > 0 && values.level_type.trim()) || undefined;
  return {
    ...job(values),
    sites: withVisits(values, files.sites),
    ...demand(values, files),
    ...work(values),
    leavers: files.leavers?.length > 0 ? files.leavers : undefined,
    clock: clock(values),
    levels: listIn(values.level_hours).flatMap((within_hours) =>
      percents.map((percent) => ({ within_hours, probability: ratio(percent), call_type })),
    ),
    response_to: values.level_clock,
    travel: travel(values, files),
    ...(values.crew === "table" ? listedCrew(values, files) : { base: base(values) }),
    budgets: listIn(values.budgets).map(ratio),
    team_size: Number(values.team_size),
    solver: solver(values),
  };
}

/** By kind of job. */
export const REQUESTS = {
  assignment,
  evaluation,
  simulation,
  replay,
  crew_comparison: comparison,
};
