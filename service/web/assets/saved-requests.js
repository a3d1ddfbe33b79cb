// Whole requests, run as they are: the bundled examples, and JSON files.

import { exampleFile, Problem, submit } from "./api.js";
import { attempt } from "./problems.js";

function kindOf(request) {
  if ("base" in request) return "promises" in request ? "quote" : "scenario_comparison";
  if ("levels" in request) return "crew_comparison";
  if ("response_limit_hours" in request) return "flexibility_study";
  if (!("assignments" in request)) return "assignment";
  // A replay has an evaluation's fields, but only it has a use for the times of arrival.
  const hasRecord = request.history?.calls?.some?.((call) => call?.arrived_at);
  if (hasRecord && !("calls" in request)) return "replay";
  return "calls" in request || "teams" in request ? "simulation" : "evaluation";
}

async function run(file, about) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  let encoding = "utf-8";
  if (bytes[0] === 0xff || bytes[1] === 0) encoding = "utf-16le";
  if (bytes[0] === 0xfe || bytes[0] === 0) encoding = "utf-16be";
  try {
    about.request = Object(JSON.parse(new TextDecoder(encoding).decode(bytes)));
  } catch (error) {
    throw new Problem(`${file.name} is not JSON: ${error.message}`);
  }
  about.isOwn = true;
  await submit(kindOf(about.request), file);
}

for (const link of document.querySelectorAll("[data-example]")) {
  link.addEventListener("click", () =>
    attempt(link, async (about) => run(await exampleFile(link.dataset.example), about)),
  );
}

document.getElementById("request-file").addEventListener("change", async ({ target }) => {
  if (target.files.length > 0) await attempt(target, (about) => run(target.files[0], about));
  target.value = "";
});
