// The requests that the region form makes. `choices` are the form's controls, by name.

import { Problem } from "./api.js";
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

function region(choices, sites, technicians) {
  return {
    ...job(choices),
    ...withContracts(sites),
    technicians: technicians ?? openCrew(choices, sites),
    travel: travel(choices, sites),
  };
}

function assignment(choices, sites, technicians) {
  const { objective, max_moves, budget, team_size } = choices;
  const crossCover = { budget: ratio(budget.value), team_size: Number(team_size.value) };
  return {
    ...region(choices, sites, technicians),
    objective: objective.disabled ? "min_crew" : objective.value,
    max_moves: !max_moves.disabled && max_moves.value ? max_moves.valueAsNumber : undefined,
    cross_cover: crossCover.budget > 0 ? crossCover : undefined,
    solver: solver(choices),
  };
}

function evaluation(choices, sites, technicians) {
  const owned = sites.filter((site) => site.current_technician);
  return {
    ...region(choices, sites, technicians),
    assignments: owned.map((site) => ({ site: site.id, technician: site.current_technician })),
  };
}

function comparison(choices, sites) {
  const percents = listIn(choices.level_percents);
  return {
    ...job(choices),
    sites,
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
  "crew-comparisons": comparison,
};
