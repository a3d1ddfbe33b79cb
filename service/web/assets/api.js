// Calls to the service. Addresses are relative, so the page also works under a path prefix.

import { element } from "./dom.js";
import { askForKey, currentKey, noteAccepted } from "./key.js";

const ROUTES = {
  assignment: "assignments",
  evaluation: "evaluations",
  simulation: "simulations",
  replay: "replays",
  crew_comparison: "crew-comparisons",
  scenario_comparison: "scenario-comparisons",
  quote: "quotes",
  flexibility_study: "flexibility-studies",
};

/** What went wrong, in the form of the service's problem documents. */
export class Problem extends Error {
  constructor(detail, more = {}) {
    super(detail);
    Object.assign(this, { errors: [], ...more });
  }
}

function unreachable(error, options) {
  if (options?.signal?.aborted) throw error;
  throw new Problem("The service cannot be reached.", { status: 0 });
}

/** The response, if it is a success. A refused key is asked for again; all else is thrown. */
export async function call(path, options = {}) {
  for (;;) {
    const key = currentKey();
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch((error) =>
      unreachable(error, options),
    );
    if (response.ok && key && path.startsWith("v1/")) noteAccepted(key);
    if (response.ok) return response;
    if (response.status === 401) {
      const reason = key
        ? "The service did not accept that key."
        : "This service needs a key. It is kept until you close this tab.";
      if (key !== currentKey() || (await askForKey(reason))) continue;
      throw new Problem("This needs an API key.", { status: 401 });
    }
    const { detail, ...more } = await response.json().catch(() => ({}));
    const fallback = `The service answered with status ${response.status}.`;
    throw new Problem(detail ?? fallback, { ...more, status: response.status });
  }
}

/** The body of a response. The network may also fail halfway through it. */
export async function text(path, options) {
  return (await call(path, options)).text().catch((error) => unreachable(error, options));
}

export async function json(path, options) {
  return JSON.parse(await text(path, options));
}

export async function exampleFile(name) {
  return new File([await (await call(`examples/${name}`)).blob()], name);
}

/** Submit a request, given as an object or a file, and go to its job. */
export async function submit(kind, request) {
  const job = await json(`v1/${ROUTES[kind]}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: request instanceof Blob ? request : JSON.stringify(request),
  });
  location.hash = `#/jobs/${job.id}`;
}

/** A link cannot carry the key, so files are fetched first and saved from memory. */
export async function download(path, filename) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  element("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
