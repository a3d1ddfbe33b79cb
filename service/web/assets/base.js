// The base that the form suggests. It is a default, which gives way to whatever the user types.

import { keep } from "./draft.js";
import { median } from "./numbers.js";

const { base_lat, base_lon } = document.getElementById("region-form").elements;

/** Degrees east of another longitude, by the shorter way round. */
function eastOf(lon, origin) {
  return ((lon - origin + 540) % 360) - 180;
}

function quartiles(numbers) {
  const sorted = numbers.toSorted((one, other) => one - other);
  const last = sorted.length - 1;
  const [low, high] = [sorted[Math.floor(last / 4)], sorted[Math.ceil((3 * last) / 4)]];
  return { low, median: median(sorted), high };
}

/** The sites' median, unless the last suggestion is still central: a depot stays where it is. */
export function suggestBase(sites) {
  const places = sites.map((site) => site.location).filter(Boolean);
  if (places.length === 0) return;
  const origin = places[0].lon;
  const north = quartiles(places.map(({ lat }) => lat));
  const east = quartiles(places.map(({ lon }) => eastOf(lon, origin)));
  const isWithin = ({ low, high }, degrees) => low <= degrees && degrees <= high;
  const isCentral =
    isWithin(north, parseFloat(base_lat.defaultValue)) &&
    isWithin(east, eastOf(parseFloat(base_lon.defaultValue), origin));
  if (isCentral) return;
  base_lat.defaultValue = north.median.toFixed(4);
  base_lon.defaultValue = eastOf(origin + east.median, 0).toFixed(4);
}

const suggested = keep("base", () => [base_lat.defaultValue, base_lon.defaultValue]);
if (suggested) [base_lat.defaultValue, base_lon.defaultValue] = suggested;
