// A request that was opened in a form, with the edits that were made there.

function isSame(one, other) {
  return one === other || JSON.stringify(one) === JSON.stringify(other);
}

function isRecord(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function hasIds(value) {
  return Array.isArray(value) && value.every((entry) => entry?.id !== undefined);
}

/**
 * A form shows only part of a request. `before` and `after` are what it builds without and with the
 * user's edits. Wherever they agree, the original stands, with all that the form cannot show.
 */
export function withEdits(original, before, after) {
  if (isSame(before, after)) return original;
  const versions = [original, before, after];
  if (versions.every(hasIds)) {
    const [originals, befores] = [original, before].map(
      (entries) => new Map(entries.map((entry) => [entry.id, entry])),
    );
    return after.map((entry) =>
      originals.has(entry.id)
        ? withEdits(originals.get(entry.id), befores.get(entry.id), entry)
        : entry,
    );
  }
  // Travel models and distributions of different types share no fields.
  if (!versions.every((version) => isRecord(version) && version.type === after.type)) return after;
  const names = new Set(versions.flatMap(Object.keys));
  return Object.fromEntries(
    [...names].map((name) => [name, withEdits(original[name], before[name], after[name])]),
  );
}
