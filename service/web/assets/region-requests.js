// The requests that the region form makes. `choices` are the form's controls, by name, and
// `files` has the `sites`, `history` and `technicians` that were read.

import { Problem } from "./api.js";
import { calendar, clock } from "./calendar.js";
import { unusedId, withContracts } from "./contracts.js";
import { listIn } from "./lists.js";
import { counted, ratio } from "./numbers.js";

const MOST_TECHNICIANS = 10_000;

function travel(choices, sites) {
  const type = choices.travel.value;
  if (type === "none") return { type };
  if (type === "uniform") {
    return { type, hours: { type: "fixed", value: choices.travel_minutes.valueAsNumber / 60 } };
  }
  const unplaced = sites.filter((site) => !site.location);
  if (unplaced.length > 0) {
    throw new Problem(
      `This kind of travel needs coordinates, which are missing at ${counted(unplaced.length, "site")}, ` +
        `such as “${unplaced[0].id}”. Add them to the file, or choose the same trip for every call.`,
    );
  }
  const { speed_kmh, detour_factor } = choices;
  return { type, speed_kmh: speed_kmh.valueAsNumber, detour_factor: detour_factor.valueAsNumber };
}

function base({ base_lat, base_lon }) {
  return base_lat.disabled
    ? undefined
    : { lat: base_lat.valueAsNumber, lon: base_lon.valueAsNumber };
}

function job(choices) {
  return { name: choices.job_name.value.trim() || undefined };
}

function solver(choices) {
  return { time_limit_seconds: choices.time_limit.valueAsNumber };
}

/** Those who own sites today, and enough others for any plan. Everyone has every skill. */
function openCrew(choices, sites) {
  const alike = {
    base: base(choices),
    skills: [...new Set(sites.flatMap((site) => site.skills ?? []))],
  };
  const owners = new Set(sites.map((site) => site.current_technician).filter(Boolean));
  const count = Math.min(sites.length, MOST_TECHNICIANS - owners.size);
  const others = count > 0 ? [{ id: unusedId("technician", owners), count, ...alike }] : [];
  return [...[...owners].map((id) => ({ id, ...alike })), ...others];
}

/** When calls come, and when they are served. */
function demand(choices, history) {
  const factor = ratio(choices.demand_percent.value);
  return {
    history,
    calendar: calendar(history !== undefined),
    demand_factor: factor === 1 ? undefined : factor,
  };
}

function region(choices, { sites, history, technicians }) {
  return {
    ...job(choices),
    ...withContracts(sites, clock()),
    ...demand(choices, history),
    technicians: technicians ?? openCrew(choices, sites),
    travel: travel(choices, sites),
  };
}

function assignment(choices, files) {
  const { objective, max_moves, budget, team_size } = choices;
  const crossCover = { budget: ratio(budget.value), team_size: Number(team_size.value) };
  return {
    ...region(choices, files),
    objective: objective.disabled ? "min_crew" : objective.value,
    max_moves: !max_moves.disabled && max_moves.value ? max_moves.valueAsNumber : undefined,
    cross_cover: crossCover.budget > 0 ? crossCover : undefined,
    solver: solver(choices),
  };
}

function evaluation(choices, files) {
  const owned = files.sites.filter((site) => site.current_technician);
  return {
    ...region(choices, files),
    assignments: owned.map((site) => ({ site: site.id, technician: site.current_technician })),
  };
}

/** A replay takes the calls as they came, whatever growth is expected. */
function replay(choices, files) {
  return { ...evaluation(choices, files), demand_factor: undefined };
}

function comparison(choices, { sites, history }) {
  const percents = listIn(choices.level_percents);
  return {
    ...job(choices),
    sites,
    ...demand(choices, history),
    clock: clock(),
    levels: listIn(choices.level_hours).flatMap((within_hours) =>
      percents.map((percent) => ({ within_hours, probability: ratio(percent) })),
    ),
    response_to: choices.level_clock.value,
    travel: travel(choices, sites),
    base: base(choices),
    budgets: listIn(choices.budgets).map(ratio),
    team_size: Number(choices.team_size.value),
    solver: solver(choices),
  };
}

export const REQUESTS = {
  assignments: assignment,
  evaluations: evaluation,
  replays: replay,
  "crew-comparisons": comparison,
};
