// Numbers as people type and read them.

const whole = new Intl.NumberFormat("en");
const significant = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export function figure(value) {
  return Math.abs(value) >= 1000 ? whole.format(Math.round(value)) : significant.format(value);
}

export function counted(count, noun) {
  return `${whole.format(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** 99.9% as 0.999, which a plain division misses by a bit. */
export function ratio(percent) {
  return Number((Number(percent) / 100).toPrecision(15));
}

/** 0.999 as "99.9". */
export function percent(share) {
  return String(Number((100 * share).toPrecision(13)));
}

/** An estimate as the text of a control, in which more digits would only be noise. */
export function rounded(value) {
  return String(Number(value.toPrecision(4)));
}

export function median(values) {
  const sorted = values.toSorted((one, other) => one - other);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}
