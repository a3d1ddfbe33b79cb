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

/**
 * The numbers in a list such as "2,5 5 10" or "5, 10", or null if it holds anything else.
 * A comma between digits is a decimal comma, so "5,10,20" is refused rather than guessed at.
 */
export function numberList(text) {
  const words = text
    .replaceAll("%", " ")
    .split(/,?\s+|;|,$/)
    .filter(Boolean);
  if (!words.every((word) => /^(\d+([.,]\d+)?|\.\d+)$/.test(word))) return null;
  return words.map((word) => Number(word.replace(",", ".")));
}

export function meanHours(distribution) {
  const { type, value, mean, min, max, samples } = distribution;
  if (type === "fixed") return value;
  if (type === "uniform") return (min + max) / 2;
  if (type === "empirical") return sum(samples) / samples.length;
  return mean;
}

export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}
