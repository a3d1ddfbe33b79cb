// A small client of the generated types. It is compiled, not run.
import type { components, paths } from "./fieldplan";

type Schemas = components["schemas"];
type Submit = paths["/v1/assignments"]["post"];
type Job = paths["/v1/jobs/{id}"]["get"]["responses"][200]["content"]["application/json"];
type Refusal = Submit["responses"][422]["content"]["application/problem+json"];

export const request: Submit["requestBody"]["content"]["application/json"] = {
  contracts: [{ id: "standard", targets: [{ within_hours: 4, probability: 0.9 }] }],
  sites: [{ id: "mill", calls_per_hour: 0.1, repair_hours: { type: "gamma", mean: 1, sd: 0.5 } }],
  technicians: [{ id: "tech", count: 3 }],
  travel: { type: "uniform", hours: { type: "fixed", value: 0.5 } },
  objective: "min_crew",
};

export function answer(job: Job): number | boolean | null | undefined {
  switch (job.kind) {
    case "assignment":
      return job.result?.crew_size;
    case "evaluation":
      // @ts-expect-error Only an assignment has a crew size.
      job.result?.crew_size;
      return job.result?.all_met;
    case "flexibility_study":
      return job.result?.points[0].optimal?.late_probability;
    case "crew_comparison":
      return job.result?.levels[0].pooled;
    case "simulation":
      return job.result?.sites[0].targets[0].achieved_interval?.low;
    case "replay":
      return job.result?.overall.replayed;
    case "scenario_comparison":
      return job.result?.scenarios[0].crew_change;
    case "quote":
      return job.result?.quotes[0].full_cost;
    default:
      return job satisfies never;
  }
}

type Accepted = Submit["responses"][200]["content"]["application/json"];
export const outcome = (reply: Accepted) => ("valid" in reply ? reply.warnings : reply.jobs_ahead);

export const places = (refusal: Refusal): string[] => refusal.errors?.map((e) => e.pointer) ?? [];

// @ts-expect-error A gamma time needs its standard deviation.
export const incomplete: Schemas["Site"]["repair_hours"] = { type: "gamma", mean: 1 };
