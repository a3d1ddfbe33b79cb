// What the forms hold, kept over a reload. Session storage ends with the tab, as the key does, so
// no client's data stays on a shared computer.

const STATE = "fieldplan-draft:";
const FILE = "fieldplan-file:";
/** Compressed, a larger file would still not fit in the few megabytes that a tab may store. */
const MOST_FILE_BYTES = 40e6;
const parts = new Map();
const latestFiles = new Map();

function storedUnder(prefix) {
  return Object.keys(sessionStorage).filter((key) => key.startsWith(prefix));
}

function store(key, value) {
  try {
    sessionStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

function stored(key) {
  return JSON.parse(sessionStorage.getItem(key));
}

/** Have `state()` stored whenever the page is left. Gives what it was the last time, or null. */
export function keep(name, state) {
  parts.set(name, state);
  return stored(STATE + name);
}

function save() {
  for (const [name, state] of parts) {
    // A file can be chosen again, so it gives way to what was typed.
    for (const key of storedUnder(FILE)) {
      if (store(STATE + name, state())) break;
      store(key, { name: stored(key).name });
    }
    store(STATE + name, state());
  }
}

function dataAddress(blob) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: reject });
    reader.onload = () => resolve(reader.result);
    reader.readAsDataURL(blob);
  });
}

/** Store a file under a name, or with null forget the one that is there. */
export async function keepFile(name, file) {
  latestFiles.set(name, file);
  if (file === null) return sessionStorage.removeItem(FILE + name);
  store(FILE + name, { name: file.name });
  if (file.size > MOST_FILE_BYTES) return;
  const packed = new Response(file.stream().pipeThrough(new CompressionStream("gzip")));
  // A file that cannot be read is reported where it is imported.
  const address = await packed
    .blob()
    .then(dataAddress)
    .catch(() => null);
  if (address && latestFiles.get(name) === file) {
    store(FILE + name, { name: file.name, packed: address.slice(address.indexOf(",") + 1) });
  }
}

/** The `name` of a stored file, with the `file` unless it was too large. Null if there is none. */
export async function keptFile(name) {
  const entry = stored(FILE + name);
  if (!entry?.packed) return entry;
  const bytes = Uint8Array.from(atob(entry.packed), (letter) => letter.charCodeAt(0));
  const content = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return { name: entry.name, file: new File([await new Response(content).blob()], entry.name) };
}

/** Forget everything, also what the page has in memory, and begin again at this address. */
export function startAfresh(hash) {
  parts.clear();
  latestFiles.clear();
  for (const key of [...storedUnder(STATE), ...storedUnder(FILE)]) sessionStorage.removeItem(key);
  history.replaceState(null, "", hash);
  location.reload();
}

addEventListener("pagehide", save);
// A phone may discard a hidden tab with no further event.
document.addEventListener("visibilitychange", () => document.hidden && save());
