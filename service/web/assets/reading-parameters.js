// The parameters and fields of the import routes, as the page names them.

import { element, field, numberInput, select } from "./dom.js";

const PLACE = { name: "Name", lat: "Latitude", lon: "Longitude", coordinates: "Both coordinates" };

export const FIELDS = {
  sites: {
    id: "Site id",
    ...PLACE,
    calls_per_hour: "Calls per hour",
    calls_per_day: "Calls per day",
    calls_per_week: "Calls per week",
    calls_per_month: "Calls per month",
    calls_per_year: "Calls per year",
    repair_hours: "Mean repair, hours",
    repair_minutes: "Mean repair, minutes",
    repair_hours_sd: "Repair std. dev., hours",
    repair_minutes_sd: "Repair std. dev., minutes",
    call_mix: "Mix of call types",
    planned_visits_per_year: "Planned visits per year",
    planned_visits_per_month: "Planned visits per month",
    planned_hours: "Planned visit, hours",
    planned_minutes: "Planned visit, minutes",
    return_probability: "Share with a return visit",
    return_hours: "Return visit, hours",
    contract: "Contract",
    skills: "Skills needed",
    current_technician: "Current technician",
  },
  technicians: {
    id: "Technician id",
    ...PLACE,
    count: "Number of people",
    cost: "Cost",
    skills: "Skills",
    repair_time_factor: "Repair time factor",
    max_utilization: "Highest load",
    fte: "Share of full time",
    max_commute_hours: "Longest commute, hours",
    max_commute_minutes: "Longest commute, minutes",
    max_sites: "Most sites",
  },
  "travel-times": { from: "From", to: "To", duration: "Travel time" },
  "call-log": {
    site: "Site",
    opened: "Time of the call",
    started: "Start of work",
    finished: "End of work",
    duration: "Duration of work",
    date: "Date of the call",
    started_date: "Date of the start",
    finished_date: "Date of the end",
    arrived: "Arrival at the site",
    technician: "Technician",
    call_id: "Call id",
    call_type: "Priority or type",
    ...PLACE,
  },
};

function choice(name, options) {
  return select({ name }, [
    ["", "automatic"],
    ...options.map((each) => (each.map ? each : [each, each])),
  ]);
}

function text(name, placeholder, attributes) {
  return element("input", { name, placeholder, ...attributes });
}

function hours(name, placeholder, min = 0.000001) {
  return numberInput({ name, placeholder, min, max: 1e6 });
}

export function repairFields() {
  return [
    field("Assumed repair time, hours", hours("assumed_repair_hours"), "Where the file gives none"),
    field(
      "Its spread, hours",
      hours("assumed_repair_hours_sd", "same as the mean", 0),
      "The standard deviation",
    ),
  ];
}

export function visitFields() {
  const perYear = numberInput({ name: "assumed_visits_per_year", placeholder: "none", min: 0.01 });
  return [
    field("Assumed visits per year", perYear, "At each site where the file gives none"),
    field("Assumed visit, hours", hours("assumed_visit_hours"), "Planned or return"),
  ];
}

export function returnField() {
  const options = [
    ["", "are part of its repair"],
    ["true", "are return visits"],
  ];
  return field("Later rows of one call id", select({ name: "return_visits" }, options));
}

/** For a column that has too many values to tick. */
export function patternField(name, label) {
  return field(label, text(name, "column:value"), "* stands for any text, as in Job:*service*");
}

export function weekField() {
  const input = numberInput({ name: "hours_per_week", placeholder: 168, min: 1, max: 168 });
  return field("Contract hours per week", input, "Converts calls per day, week, month or year");
}

export function periodFields() {
  return [
    field("From", text("from", null, { type: "date" }), "By default the first call’s day"),
    field("Up to, not including", text("to", null, { type: "date" })),
    field(
      "Longest repair, hours",
      hours("max_repair_hours", "no limit"),
      "Longer ones are not timed",
    ),
    field(
      "A site that seems to join or leave",
      select({ name: "whole_period" }, [
        ["", "counts only while it is there"],
        ["true", "counts over the whole period"],
      ]),
    ),
  ];
}

export function formatFields(route) {
  const dates = [
    ["true", "03/04 is 3 April"],
    ["false", "03/04 is March 4"],
  ];
  const marks = [
    ["point", "1.25 has decimals"],
    ["comma", "1,25 has decimals"],
  ];
  const units = ["seconds", "minutes", "hours", "days"];
  const isTimed = route === "call-log" || route === "travel-times";
  return [
    route === "call-log" && field("Date order", choice("day_first", dates)),
    isTimed && field("Unit of durations", choice("duration_unit", units)),
    field("Decimal mark", choice("decimal", marks)),
    field("Separator", choice("separator", ["comma", "semicolon", "tab", "pipe"])),
    field("Encoding", text("encoding", "automatic"), "Such as cp1250"),
    field("Sheet", text("sheet", "automatic")),
    field(
      "Row of the column names",
      numberInput({ name: "header_row", placeholder: "automatic", min: 1, step: 1 }),
    ),
  ];
}
