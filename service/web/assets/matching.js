// Tables that come from different files, set against each other.

import { Problem } from "./api.js";
import { among } from "./leavers.js";
import { counted, median } from "./numbers.js";

/** Bases this many degrees from the sites are in another region. */
const FAR_DEGREES = 0.5;
const MUCH_NEARER = 4;

function byLowerCase(names) {
  return new Map(names.map((name) => [name.toLowerCase(), name]));
}

/** The sites, with owners and skills that differ only in letter case spelled as in the crew. */
export function spelledAsIn(technicians, sites) {
  const isListed = among(technicians);
  const people = byLowerCase(technicians.map(({ id }) => id));
  const known = new Set(technicians.flatMap((technician) => technician.skills ?? []));
  const skills = byLowerCase([...known]);
  return sites.map(({ current_technician: owner, ...site }) => ({
    ...site,
    current_technician:
      !owner || isListed(owner) ? owner : (people.get(owner.toLowerCase()) ?? owner),
    skills: site.skills?.map((skill) =>
      known.has(skill) ? skill : (skills.get(skill.toLowerCase()) ?? skill),
    ),
  }));
}

/** Whether the bases come much nearer to the sites with latitude and longitude exchanged. */
export function seemSwapped(technicians, sites) {
  const places = sites.map((site) => site.location).filter(Boolean);
  const bases = technicians.map((technician) => technician.base).filter(Boolean);
  if (places.length === 0 || bases.length === 0) return false;
  const middle = ["lat", "lon"].map((axis) => median(places.map((place) => place[axis])));
  const nearest = ([lat, lon]) =>
    bases.reduce(
      (least, base) => Math.min(least, Math.hypot(base.lat - lat, base.lon - lon)),
      Infinity,
    );
  return nearest(middle) > Math.max(FAR_DEGREES, MUCH_NEARER * nearest(middle.toReversed()));
}

/** A table of travel times in the order of the sites. Throws if it lacks any of their trips. */
export function matrixHours(trips, sites) {
  const exact = new Map(trips.sites.map((id, index) => [id, index]));
  const spellings = byLowerCase(trips.sites);
  const order = sites.map(({ id }) => exact.get(id) ?? exact.get(spellings.get(id.toLowerCase())));
  const absent = sites.filter((_, index) => order[index] === undefined);
  if (absent.length > 0) {
    const some = `${counted(absent.length, "site")}, such as “${absent[0].id}”`;
    throw new Problem(`The travel times lack ${some}.`);
  }
  return order.map((from, row) =>
    order.map((to, column) => {
      const hours = trips.matrix_hours[from][to];
      if (hours !== null) return hours;
      const trip = `from “${sites[row].id}” to “${sites[column].id}”`;
      throw new Problem(`The travel times lack the trip ${trip}.`);
    }),
  );
}
