// What was read from a file, for the planner to check.

import { meanHours } from "./distributions.js";
import { element, notice, table } from "./dom.js";
import { counted, figure, sum } from "./numbers.js";

const ROWS_SHOWN = 8;
const ROW_NUMBERS_SHOWN = 5;

function keyFigure(label, value, remark) {
  const data = element("dd", {}, value, element("small", {}, remark));
  return element("div", {}, element("dt", {}, label), data);
}

function siteFigures({ sites, calls_used, hours_observed, period, repairs_timed }) {
  const rate = sum(sites.map((site) => site.calls_per_hour));
  const located = sites.filter((site) => site.location).length;
  const count = keyFigure(
    "Sites",
    figure(sites.length),
    `${located ? figure(located) : "none"} with coordinates`,
  );
  // A table that goes with a log need not have rates.
  if (Number.isNaN(rate)) return [count];
  const timed = sites.every((site) => site.repair_hours);
  const work =
    timed && sum(sites.map((site) => site.calls_per_hour * meanHours(site.repair_hours)));
  let basis = "per call";
  if (period) basis = repairs_timed > 0 ? `from ${counted(repairs_timed, "repair")}` : "assumed";
  const days = period && `from ${period.start.slice(0, 10)}\nup to ${period.end.slice(0, 10)}`;
  return [
    count,
    period && keyFigure("Calls used", figure(calls_used), days),
    keyFigure(
      "Calls per hour",
      figure(rate),
      period ? `over ${figure(hours_observed)} hours` : "at all sites",
    ),
    timed && rate > 0
      ? keyFigure("Mean repair", `${figure(work / rate)} h`, basis)
      : keyFigure("Mean repair", "–", "not known"),
  ];
}

function crewFigures({ technicians }) {
  const people = (entries) => figure(sum(entries.map((entry) => entry.count ?? 1)));
  const based = technicians.filter((technician) => technician.base);
  return [keyFigure("Technicians", people(technicians), `${people(based)} with a base`)];
}

function leftOut({ count, detail, rows }) {
  const more = count > ROW_NUMBERS_SHOWN ? ", …" : "";
  const numbers = `${count === 1 ? "row" : "rows"} ${rows.slice(0, ROW_NUMBERS_SHOWN).join(", ")}${more}`;
  const cause = detail.replace(/\.$|T00:00:00[-+][\d:]+$/, "");
  return `${counted(count, "row")}: ${cause} (${numbers})`;
}

export function siteSummary({ sites }) {
  return element("dl", { class: "figures" }, siteFigures({ sites }));
}

function visitFigures({ planned_visits, return_visits }) {
  return [
    planned_visits > 0 && keyFigure("Planned visits", figure(planned_visits), "in the log"),
    return_visits > 0 && keyFigure("Return visits", figure(return_visits), "in the log"),
  ];
}

function mainFigures(reply) {
  if (reply.matrix_hours)
    return keyFigure("Places", figure(reply.sites.length), "with travel times");
  return reply.sites ? siteFigures(reply) : crewFigures(reply);
}

export function summary(reply) {
  const dropped = sum(reply.left_out.map((reason) => reason.count));
  return [
    element(
      "dl",
      { class: "figures" },
      mainFigures(reply),
      visitFigures(reply),
      keyFigure("Rows left out", figure(dropped), `of ${figure(reply.rows_read)} read`),
    ),
    dropped > 0 && notice("", "Left out:", reply.left_out.map(leftOut)),
    reply.warnings.length > 0 && notice("caution", "Check before you plan:", reply.warnings),
  ];
}

/** Where a log's rates and repair times come from. A table speaks for itself. */
export function source(name, { sites, calls_used, hours_observed, period, repairs_timed }) {
  if (!period) return null;
  const days = `${period.start.slice(0, 10)} up to ${period.end.slice(0, 10)}`;
  let repairs = sites[0].repair_hours ? " The repair time is assumed." : "";
  if (repairs_timed > 0) repairs = ` Repair times come from ${counted(repairs_timed, "repair")}.`;
  return (
    `Rates come from ${counted(calls_used, "call")} in ${name}, over ${figure(hours_observed)} ` +
    `hours from ${days}.${repairs}`
  );
}

function place(location) {
  return location && `${location.lat.toFixed(4)}, ${location.lon.toFixed(4)}`;
}

function siteColumns(estimates = []) {
  const evidence = new Map(estimates.map((estimate) => [estimate.site, estimate]));
  const range = (interval) => interval && `${figure(interval.low)} to ${figure(interval.high)}`;
  return [
    ["Site", "name", (site) => site.id],
    ["Name", "name", (site) => site.name],
    ["Calls", "number", (site) => evidence.get(site.id)?.calls],
    ["Calls per hour", "number", ({ calls_per_hour: rate }) => rate >= 0 && figure(rate)],
    ["95% interval", "number", (site) => range(evidence.get(site.id)?.calls_per_hour_interval)],
    [
      "Mean repair",
      "number",
      (site) => site.repair_hours && `${figure(meanHours(site.repair_hours))} h`,
    ],
    ["Coordinates", "number", (site) => place(site.location)],
    ["Contract", "name", (site) => site.contract],
    ["Skills", "name", (site) => site.skills?.join(", ")],
    ["Current technician", "name", (site) => site.current_technician],
    ["Usual technician", "name", (site) => evidence.get(site.id)?.usual_technician],
  ];
}

const CREW_COLUMNS = [
  ["Technician", "name", (technician) => technician.id],
  ["Name", "name", (technician) => technician.name],
  ["People", "number", (technician) => technician.count ?? 1],
  ["Cost", "number", (technician) => technician.cost],
  ["Base", "number", (technician) => place(technician.base)],
  ["Highest load", "number", ({ max_utilization: most }) => most && `${figure(100 * most)}%`],
  [
    "Longest commute",
    "number",
    ({ max_commute_hours: most }) => most && `${figure(60 * most)} min`,
  ],
  ["Skills", "name", (technician) => technician.skills?.join(", ")],
];

/** The first rows as they were understood. The busiest sites come first: errors show there. */
export function preview({ sites, estimates, technicians, matrix_hours }) {
  if (matrix_hours) return null;
  const rate = (site) => site.calls_per_hour ?? 0;
  const all = sites?.toSorted((one, other) => rate(other) - rate(one)) ?? technicians;
  const rows = all.slice(0, ROWS_SHOWN);
  const columns = (sites ? siteColumns(estimates) : CREW_COLUMNS).filter(([, , cell]) =>
    rows.some(cell),
  );
  const noun = sites ? "site" : "technician";
  const part = all.length > rows.length ? (sites?.some(rate) ? "busiest " : "first ") : "";
  const title = all.length === 1 ? "As read" : `The ${part}${counted(rows.length, noun)}, as read`;
  const cells = rows.map((row) => columns.map(([, , cell]) => cell(row)));
  return element(
    "details",
    { open: true, class: "preview" },
    element("summary", {}, title),
    table(title, columns, cells),
  );
}
