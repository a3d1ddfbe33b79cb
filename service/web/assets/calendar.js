// The working hours, which both the files' readings and the request take.

const { working_hours, timezone, holiday, max_overtime_hours, contract_clock, demand_percent } =
  document.getElementById("region-form").elements;
const ALL_HOURS = "24/7";

/** The controls that are parameters of an import too, by their names. */
export const CALENDAR_CONTROLS = { working_hours, timezone, holiday };

function holidays() {
  return holiday.value.split(/[\s,;]+/).filter(Boolean);
}

/** Whether there are hours in which nobody works. */
export function hasTimeOff() {
  return working_hours.value.trim() !== "" || holidays().length > 0;
}

/** As pairs of an import's query. */
export function logParameters() {
  return [
    ["working_hours", working_hours.value.trim()],
    ["timezone", timezone.value.trim()],
    ...holidays().map((day) => ["holiday", day]),
  ].filter(([, value]) => value);
}

/** Beside a log, a table's rates must count the same hours as the log's. */
export function tableParameters(hasLog) {
  const hours = working_hours.value.trim() || (hasLog && ALL_HOURS);
  return hours ? [["working_hours", hours]] : [];
}

/** The request's `calendar`. A zone alone matters only to the moments of a history. */
export function calendar(hasHistory) {
  if (!hasTimeOff() && !(hasHistory && timezone.value.trim())) return undefined;
  return {
    timezone: timezone.value.trim() || "UTC",
    working_hours: working_hours.value.trim() || ALL_HOURS,
    holidays: holidays(),
    max_overtime_hours: hasTimeOff() ? max_overtime_hours.valueAsNumber : undefined,
  };
}

/** The `clock` of every contract. */
export function clock() {
  return hasTimeOff() ? contract_clock.value : undefined;
}

/** Take over what an exported plan rested on. Tells whether the files must be read again. */
export function restore({ calendar, clock, demand_factor }) {
  if (clock) contract_clock.value = clock;
  if (demand_factor) demand_percent.value = Number((100 * demand_factor).toPrecision(12));
  if (!calendar) return false;
  working_hours.value = calendar.working_hours === ALL_HOURS ? "" : calendar.working_hours;
  timezone.value = calendar.timezone;
  holiday.value = calendar.holidays.join(" ");
  max_overtime_hours.value = calendar.max_overtime_hours;
  return true;
}

document
  .getElementById("time-zones")
  .append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
