// Project workbooks, which hold a whole request.

import { json } from "./api.js";
import { confirmLeavers } from "./leavers.js";

async function read(file, parameters, leavers) {
  const query = new URLSearchParams([
    ...Object.entries(parameters),
    ...leavers.map((id) => ["leaver", id]),
  ]);
  try {
    return await json(`v1/imports/workbook?${query}`, { method: "POST", body: file });
  } catch (problem) {
    const unasked = problem.choices?.filter((id) => !leavers.includes(id)) ?? [];
    if (problem.parameter !== "leaver" || unasked.length === 0) throw problem;
    await confirmLeavers(unasked);
    leavers.push(...unasked);
    return read(file, parameters, leavers);
  }
}

/** What to open in the form, with the workbook's plan as today's. Null for any other file. */
export async function projectIn(file) {
  if (!/\.xlsx$/i.test(file.name)) return null;
  const leavers = [];
  let own;
  try {
    own = await read(file, {}, leavers);
  } catch (problem) {
    if (problem.parameter === "workbook") return null;
    throw problem;
  }
  if (!["assignment", "evaluation"].includes(own.kind)) return { ...own, title: file.name };
  const replan = await read(file, { kind: "assignment", replan: true }, leavers);
  const hasPlan = replan.request.sites.some((site) => site.current_technician);
  const check = hasPlan && replan.request.cross_cover && { kind: "evaluation" };
  const teams = check ? (await read(file, check, leavers)).request.teams : undefined;
  return { ...replan, teams, title: file.name };
}
