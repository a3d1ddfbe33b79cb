// The site table and the call log, and the sites that they give together.

import { json, Problem } from "./api.js";
import { CALENDAR_CONTROLS, logParameters, restore, tableParameters } from "./calendar.js";
import { button, fill, keepingFocusInPlace, notice } from "./dom.js";
import { counted } from "./numbers.js";
import { Reading } from "./reading.js";

const NO_REPAIR_TIME = "assumed_repair_hours";
const NO_SITES = { sites: [], warnings: [] };
const choices = document.getElementById("region-form").elements;

export class SiteSources {
  /** The sites under the latest settings; none while a file is refused. */
  sites = [];
  #table = null;
  #log = null;
  #restored = null;
  #warnings = [];
  #problem = null;
  #combining = null;

  /** `onChange` is called whenever `sites` or the files have changed. */
  constructor(onChange) {
    this.onChange = onChange;
    for (const control of [...Object.values(CALENDAR_CONTROLS), ...choices.basis]) {
      control.addEventListener("change", () => this.#readAgain());
    }
  }

  get hasLog() {
    return this.#log !== null;
  }

  get #readings() {
    return [this.#table, this.#log].filter(Boolean);
  }

  /** Take a file in place of the last of its kind. `route` is `sites` or `call-log`. */
  add(route, file) {
    const isLog = route === "call-log";
    const target = () => (isLog ? this.#logTarget() : this.#tableTarget());
    const reading = new Reading(route, file, () => this.#onRead(reading), target);
    const remove = () => {
      this.#put(route, null);
      document.querySelector(`input[data-import="${route}"]`).focus();
    };
    const attributes = { class: "link", "aria-label": `Remove ${file.name}` };
    reading.heading.after(button("Remove", remove, attributes));
    this.#put(route, reading);
    reading.heading.focus();
  }

  /** The request's `sites` and `history`, and notes on them. Throws unless they can be used. */
  async region() {
    if (this.#readings.length === 0) throw new Problem("Choose a site table or a call log first.");
    // A table that restores its working hours has both files read once more.
    do for (const reading of this.#readings) await reading.settled();
    while (this.#readings.some((reading) => reading.isBusy));
    if (this.#problem?.status === 0) this.#update();
    await this.#combining;
    if (this.#problem?.parameter === NO_REPAIR_TIME) this.#log.settings.reveal(NO_REPAIR_TIME);
    if (this.#problem) throw new Problem(this.#explained());
    const notes = [...this.#readings.flatMap((reading) => reading.notes()), ...this.#warnings];
    return { sites: this.sites, history: this.#log?.reply.history, notes };
  }

  #logTarget() {
    const history = choices.basis.value === "history";
    return { route: "call-log", parameters: [...logParameters(), ["history", history]] };
  }

  #tableTarget() {
    const parameters = tableParameters(this.hasLog);
    const unused = [
      ...(this.hasLog ? [NO_REPAIR_TIME, "assumed_repair_hours_sd"] : []),
      ...(parameters.length > 0 ? ["hours_per_week"] : []),
    ];
    return { route: this.hasLog ? "site-list" : "sites", parameters, unused };
  }

  #put(route, reading) {
    fill(document.getElementById(`${route}-reading`), reading?.node);
    if (route === "sites") this.#table = reading;
    else {
      this.#log = reading;
      this.#table?.read();
    }
    this.#update();
  }

  #readAgain() {
    for (const reading of this.#readings) reading.read();
  }

  #onRead(reading) {
    if (reading === this.#table && reading.reply && this.#restored !== reading) {
      this.#restored = reading;
      if (restore(reading.reply)) this.#readAgain();
    }
    if (this.#readings.includes(reading)) this.#update();
  }

  #update() {
    this.#combining = null;
    if (this.#readings.some((reading) => reading.isBusy)) return this.onChange();
    if (!this.hasLog || this.#readings.some((reading) => !reading.reply)) {
      return this.#show({ sites: this.#table?.reply?.sites ?? [], warnings: [] }, null);
    }
    const { sites, estimates, hours_observed, repair_hours } = this.#log.reply;
    const call_log = { sites, estimates, hours_observed, repair_hours };
    const body = JSON.stringify({ sites: this.#table?.reply.sites, call_log });
    const headers = { "Content-Type": "application/json" };
    const combining = json("v1/imports/combination", { method: "POST", headers, body }).then(
      (reply) => this.#combining === combining && this.#show(reply, null),
      (problem) => this.#combining === combining && this.#show(NO_SITES, problem),
    );
    this.#combining = combining;
  }

  #explained() {
    if (this.#problem.parameter === NO_REPAIR_TIME) {
      return `${this.#log.file.name} gives no repair times. Type an assumed one.`;
    }
    const way = this.#problem.parameter === "site" ? " Or remove one of them." : "";
    return this.#log.settings.reword(this.#problem.message) + way;
  }

  #show({ sites, warnings }, problem) {
    this.sites = sites;
    this.#problem = problem;
    this.#warnings = warnings.map((warning) => this.#log.settings.reword(warning));
    const both = this.#readings.length === 2 && this.#readings.every((reading) => reading.reply);
    const together =
      `Together the files give ${counted(sites.length, "site")}: places and contracts from the ` +
      "table, and rates from the log.";
    keepingFocusInPlace(() => {
      fill(
        document.getElementById("combination"),
        problem && notice("bad", this.#explained()),
        !problem && both && notice(warnings.length > 0 ? "caution" : "", together, this.#warnings),
      );
      this.onChange();
    });
  }
}
