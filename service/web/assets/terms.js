// The page's labels and units for the fields of a request, so that no message names a field.

const PERCENT = 100;
const MINUTES = 60;

/** A label, and what turns the request's number into the page's. The longest ending counts. */
const FIELDS = {
  absence: ["Absence"],
  "absence/confidence": ["Days fully staffed, %", PERCENT],
  assignments: ["The current plan"],
  base: ["Base"],
  "base/lat": ["Base latitude"],
  "base/lon": ["Base longitude"],
  budget: ["Cross-cover budget, %", PERCENT],
  budgets: ["Budgets, %", PERCENT],
  call_mix: ["Mix of calls, %", PERCENT],
  call_type: ["Call type"],
  call_types: ["Call types", PERCENT],
  cross_cover: ["Cross-cover"],
  demand_factor: ["Demand, %", PERCENT],
  history: ["The calls as they came"],
  id: ["Name"],
  leavers: ["Those who have left"],
  levels: ["Service levels"],
  location: ["Coordinates"],
  matrix_hours: ["Travel times"],
  max_commute_hours: ["Longest commute, minutes", MINUTES],
  max_mean_hours: ["Longest mean, hours"],
  max_moves: ["Most sites to move"],
  max_overtime_hours: ["Most overtime, hours"],
  max_sites: ["Most sites"],
  max_utilization: ["Highest load, %", PERCENT],
  mean_service_hours: ["Mean job, hours"],
  name: ["Job name"],
  objective: ["Aim for"],
  planned_share: ["Leave and training, %", PERCENT],
  probability: ["Calls in time, %", PERCENT],
  repair_hours: ["Mean repair, hours"],
  response_limit_hours: ["Late after, hours"],
  response_to: ["The clock stops"],
  "return_visits/probability": ["Calls that need a return visit, %", PERCENT],
  share: ["Share of calls, %", PERCENT],
  speed_kmh: ["Speed, km/h"],
  time_limit_seconds: ["Time limit, seconds"],
  timezone: ["Time zone"],
  "travel/hours": ["Trip, minutes", MINUTES],
  unplanned_share: ["Sickness, %", PERCENT],
  utilizations: ["Loads, %", PERCENT],
};

/** Names that a sentence uses as words. */
const PHRASES = {
  achieved_on_own_calls: "the column “On own calls”",
  balance: "“an even load for everyone listed”",
  evaluation: "figures",
  max_revenue: "“the most revenue from offers”",
  min_cost: "“the least cost of the pairs”",
  min_crew: "“the fewest technicians”",
  min_crew_cost: "“the cheapest crew”",
  on_call: "the on-call crew",
  round_trip: "out-and-back",
  site_to_site: "site-to-site",
  steady: "the figure at steady rates",
};
const NOUNS = { sites: "Site", technicians: "Technician", contracts: "Contract" };
/** Parts of a distribution, which the page gives as one number. */
const WITHIN_A_TIME = new Set(["mean", "value", "sd"]);
const QUOTED = String.raw`(?<!\w)'[^']*'|"[^"]*"|“[^”]*”`;
const NUMBER = String.raw`\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const FIELD_IN_TEXT = new RegExp(
  String.raw`${QUOTED}|\`(\w+)\`|\b(?:solver\.|travel\.)?([a-z]+(?:_[a-z]+)+)\b(?:( (?:to|of|is) )(${NUMBER})(?![\d.]*%| h\b))?`,
  "g",
);
/** Fields whose names read well once their underscores are spaces. */
const PLAIN = new Set([
  ...["calls_per_hour", "current_technician", "detour_factor", "out_of_hours", "planned_work"],
  ...["return_visits", "team_size", "travel_hours", "weekly_profile", "within_hours"],
  ...["working_hours", "repair_time_factor"],
]);

function scaled(number, factor = 1) {
  return Number((number * factor).toPrecision(12));
}

function spaced(name) {
  return name.replaceAll("_", " ");
}

/** A message of the service with labels for fields. What it quotes is the user's text, and stays. */
export function inPageTerms(message) {
  return message.replace(FIELD_IN_TEXT, (found, ticked, bare, link = "", number) => {
    const name = ticked ?? bare;
    const rest = number ? link + number : "";
    if (name === undefined) return found;
    if (Object.hasOwn(PHRASES, name)) return PHRASES[name] + rest;
    if (!Object.hasOwn(FIELDS, name))
      return ticked || PLAIN.has(name) ? spaced(name) + rest : found;
    const [label, factor] = FIELDS[name];
    return number ? `“${label}”${link}${scaled(number, factor)}` : `“${label.split(",")[0]}”`;
  });
}

/** A report whose warnings and reasons use the page's labels. */
export function reportInPageTerms(html) {
  const report = new DOMParser().parseFromString(html, "text/html");
  const details = [...report.querySelectorAll("th")]
    .filter((head) => head.textContent === "Details")
    .flatMap((head) => [...head.closest("table").rows].map((row) => row.cells[head.cellIndex]));
  for (const node of [...report.querySelectorAll("p.notice"), ...details.filter(Boolean)]) {
    for (const part of node.childNodes) if (part.data) part.data = inPageTerms(part.data);
  }
  return `<!doctype html>${report.documentElement.outerHTML}`;
}

/** The entry of a list at which a path begins, by its id, and the rest of the path. */
function owner([list, index, ...rest], request) {
  const id = request[list]?.[index]?.id;
  const noun = list === "call_types" ? "Call type" : NOUNS[list];
  return id && noun ? [`${noun} “${id}”`, rest] : [null, [list, index, ...rest]];
}

/** A fault of a request that a form made, such as "Site “A7”, Coordinates: …". */
export function faultInPageTerms({ pointer, detail }, request) {
  const [entry, path] = owner(pointer.split("/").slice(1), request);
  const names = path.filter((step) => step && !/^\d+$/.test(step) && !WITHIN_A_TIME.has(step));
  const last = names.at(-1) ?? "";
  const plain = spaced(last).replace(/^./, (letter) => letter.toUpperCase());
  const [label, factor] = FIELDS[names.slice(-2).join("/")] ?? FIELDS[last] ?? [plain];
  let cause = detail.replace(/; write [\d.]+ for [\d.]+%$/, "").replace(/ at \w+\/\d+$/, " in use");
  if (factor) {
    const bounds = new RegExp(`(?<=(?:than|to|not) )${NUMBER}`, "g");
    cause = cause.replace(bounds, (number) => scaled(number, factor));
  }
  const place = [entry, label].filter(Boolean).join(", ");
  return [place, inPageTerms(cause)].filter(Boolean).join(": ");
}

/** A fault of a request that the user wrote, who knows its fields by their names. */
export function faultInOwnTerms({ pointer, detail }, request) {
  const [entry, path] = owner(pointer.split("/").slice(1), request);
  const place = [entry, path.filter(Boolean).join(" / ")].filter(Boolean).join(", ");
  return [place, detail].filter(Boolean).join(": ");
}
