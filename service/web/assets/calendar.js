// The working hours, which both the files' readings and the request take. `values` are the texts
// of the region form's controls.

import { percent } from "./numbers.js";

const { working_hours, timezone, holiday } = document.getElementById("region-form").elements;
const ALL_HOURS = "24/7";

/** The controls that are parameters of an import too, by their names. */
export const CALENDAR_CONTROLS = { working_hours, timezone, holiday };

function days(text) {
  return text.split(/[\s,;]+/).filter(Boolean);
}

/** Whether there are hours in which nobody works. */
export function hasTimeOff(values) {
  return values.working_hours.trim() !== "" || days(values.holiday).length > 0;
}

/** As pairs of an import's query. */
export function logParameters() {
  return [
    ["working_hours", working_hours.value.trim()],
    ["timezone", timezone.value.trim()],
    ...days(holiday.value).map((day) => ["holiday", day]),
  ].filter(([, value]) => value);
}

/** Beside a log, a table's rates must count the same hours as the log's. */
export function tableParameters(hasLog) {
  const hours = working_hours.value.trim() || (hasLog && ALL_HOURS);
  return hours ? [["working_hours", hours]] : [];
}

/** The request's `calendar`. A zone alone matters only to the moments at which calls come. */
export function calendar(values, hasMoments) {
  if (!hasTimeOff(values) && !(hasMoments && values.timezone.trim())) return undefined;
  return {
    timezone: values.timezone.trim() || "UTC",
    working_hours: values.working_hours.trim() || ALL_HOURS,
    holidays: days(values.holiday),
    max_overtime_hours: hasTimeOff(values) ? Number(values.max_overtime_hours) : undefined,
  };
}

/** The `clock` of every contract. */
export function clock(values) {
  return hasTimeOff(values) ? values.contract_clock : undefined;
}

/** The values for as much as a request or an exported plan says of these three. */
export function calendarValuesOf({ calendar, clock, demand_factor }) {
  return {
    ...(clock && { contract_clock: clock }),
    ...(demand_factor && { demand_percent: percent(demand_factor) }),
    ...(calendar && {
      working_hours: calendar.working_hours === ALL_HOURS ? "" : calendar.working_hours,
      timezone: calendar.timezone,
      holiday: (calendar.holidays ?? []).join(" "),
      max_overtime_hours: String(calendar.max_overtime_hours ?? 2),
    }),
  };
}

document
  .getElementById("time-zones")
  .append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
