// Distributions of hours, as requests write them.

import { sum } from "./numbers.js";

const IN_HOURS = ["value", "mean", "sd", "min", "max"];

export function meanHours(distribution) {
  const { type, value, mean, min, max, samples } = distribution;
  if (type === "fixed") return value;
  if (type === "uniform") return (min + max) / 2;
  if (type === "empirical") return sum(samples) / samples.length;
  return mean;
}

/** The same shape with another mean. Without a shape, the time is exponential. */
export function withMean(distribution, mean) {
  if (!distribution || meanHours(distribution) === 0) return { type: "exponential", mean };
  const factor = mean / meanHours(distribution);
  const scaled = { ...distribution, samples: distribution.samples?.map((each) => each * factor) };
  for (const name of IN_HOURS) if (scaled[name] != null) scaled[name] *= factor;
  return scaled;
}
