// The site table or an opened request, the call log, and the sites that they give together.

import { json, Problem } from "./api.js";
import { CALENDAR_CONTROLS, calendarValuesOf, logParameters, tableParameters } from "./calendar.js";
import { button, fill, keepingFocusInPlace, notice } from "./dom.js";
import { keepFile, keptFile } from "./draft.js";
import { FileSlot, lostNotice } from "./file-slots.js";
import { setValues } from "./form-values.js";
import { counted } from "./numbers.js";
import { OpenedRequest } from "./opened-request.js";

const NO_REPAIR_TIME = "assumed_repair_hours";
const FOR_THE_LOG = [NO_REPAIR_TIME, "assumed_repair_hours_sd", "assumed_visits_per_year"];
const ASSUMED = [...FOR_THE_LOG, "assumed_visit_hours"];
const NO_SITES = { sites: [], warnings: [] };
const form = document.getElementById("region-form");

export class SiteSources {
  /** The sites under the latest settings; none while a file is refused. */
  sites = [];
  /** An OpenedRequest, which takes the place of the site table, or null. */
  opened = null;
  #table;
  #log;
  #hadLog = false;
  #calendarFrom = null;
  #callTypes = null;
  #warnings = [];
  #problem = null;
  #combining = null;

  /** `onChange` is called whenever `sites` or the files have changed. `divert` is a FileSlot's. */
  constructor(onChange, divert) {
    this.onChange = onChange;
    const slot = (kind, target) =>
      new FileSlot(kind, { target, divert, onChange: () => this.#onFileChange() });
    this.#table = slot("sites", () => this.#tableTarget());
    this.#log = slot("call-log", () => this.#logTarget());
    for (const control of [...Object.values(CALENDAR_CONTROLS), ...form.elements.basis]) {
      control.addEventListener("change", () => this.#readAgain());
    }
  }

  get hasLog() {
    return this.#log.reading !== null;
  }

  /** The call types that the files give, or null while that is not known. */
  get callTypes() {
    if (this.sites.length === 0) return this.opened || this.#readings.length > 0 ? null : [];
    return this.#callTypes ?? [];
  }

  /** The name of the file that says most of the region. */
  get fileName() {
    return this.#readings.at(-1)?.file.name;
  }

  get #readings() {
    return [this.#table.reading, this.#log.reading].filter(Boolean);
  }

  /** Take up again what was here before a reload. */
  async restore() {
    const kept = await keptFile("request");
    if (kept?.file) this.#showOpened(new OpenedRequest(JSON.parse(await kept.file.text())));
    else if (kept) fill(this.#table.place, lostNotice(kept.name));
    await this.#log.restore();
    await this.#table.restore();
    this.#update();
  }

  /** Take a request in place of both files. */
  open(opened) {
    this.#table.clear();
    this.#log.clear();
    keepFile("request", opened.toFile());
    this.#showOpened(opened);
    this.#onFileChange();
  }

  /** The `files` of a request, with `notes` on them. Throws unless they can be used. */
  async region() {
    if (this.#readings.length === 0 && !this.opened) {
      throw new Problem("Choose a site table or a call log first.");
    }
    // A table that restores its working hours has both files read once more.
    do for (const reading of this.#readings) await reading.settled();
    while (this.#readings.some((reading) => reading.isBusy));
    if (this.#problem?.status === 0) this.#update();
    await this.#combining;
    if (this.#problem?.parameter === NO_REPAIR_TIME) this.#log.settings.reveal(NO_REPAIR_TIME);
    if (this.#problem) throw new Problem(this.#explained());
    const notes = [...this.#readings.flatMap((reading) => reading.notes()), ...this.#warnings];
    const history = this.#log.reading?.reply.history;
    const ofLog = this.hasLog && { history, weekly_profile: undefined };
    return { ...this.opened?.files, sites: this.sites, ...ofLog, notes };
  }

  #showOpened(opened) {
    const close = () => {
      this.#close();
      fill(this.#table.place);
      this.#update();
      this.#table.input.focus();
    };
    const attributes = { class: "link", "aria-label": `Remove ${opened.title}` };
    this.opened = opened;
    fill(this.#table.place, opened.node(button("Remove", close, attributes)));
  }

  #close() {
    this.opened = null;
    keepFile("request", null);
  }

  #logTarget() {
    const history = form.elements.basis.value === "history";
    return { route: "call-log", parameters: [...logParameters(), ["history", history]] };
  }

  #tableTarget() {
    const parameters = tableParameters(this.hasLog);
    const unused = [
      ...(this.hasLog ? FOR_THE_LOG : []),
      ...(parameters.length > 0 ? ["hours_per_week"] : []),
    ];
    return { route: this.hasLog ? "site-list" : "sites", parameters, unused };
  }

  #readAgain() {
    for (const reading of this.#readings) reading.read();
  }

  /** Beside a log, only its assumptions count, so it takes over those that the table had. */
  #passOnAssumptions() {
    const [ofTable, ofLog] = [this.#table, this.#log].map((slot) => slot.settings.form.elements);
    const passed = ASSUMED.filter((name) => ofTable[name].value && !ofLog[name].value);
    if (!this.#table.reading || passed.length === 0) return;
    for (const name of passed) ofLog[name].value = ofTable[name].value;
    this.#log.reading.read();
  }

  #onFileChange() {
    const table = this.#table.reading;
    if (table && this.opened) this.#close();
    if (this.hasLog && !this.#hadLog) this.#passOnAssumptions();
    if (this.hasLog !== this.#hadLog) table?.read();
    this.#hadLog = this.hasLog;
    // An exported plan fills in what it rested on, but once only: later edits stand.
    if (table?.isNew && table.reply && this.#calendarFrom !== table) {
      this.#calendarFrom = table;
      setValues(form, calendarValuesOf(table.reply));
      if (table.reply.calendar) this.#readAgain();
    }
    this.#update();
  }

  #update() {
    this.#combining = null;
    if (this.#readings.some((reading) => reading.isBusy)) return this.onChange();
    const listed = this.#table.reading?.reply ?? this.opened?.files;
    if (!this.hasLog || this.#readings.some((reading) => !reading.reply)) {
      return this.#show({ ...NO_SITES, ...listed, warnings: [] }, null);
    }
    const call_log = { ...this.#log.reading.reply, history: undefined, columns: undefined };
    const body = JSON.stringify({ sites: listed?.sites, call_log });
    const headers = { "Content-Type": "application/json" };
    const combining = json("v1/imports/combination", { method: "POST", headers, body }).then(
      (reply) => this.#combining === combining && this.#show(reply, null),
      (problem) => this.#combining === combining && this.#show(NO_SITES, problem),
    );
    this.#combining = combining;
  }

  #explained() {
    if (this.#problem.parameter === NO_REPAIR_TIME) {
      return `${this.#log.reading.file.name} gives no repair times. Type an assumed one.`;
    }
    const way = this.#problem.parameter === "site" ? " Or remove one of them." : "";
    return this.#log.settings.reword(this.#problem.message) + way;
  }

  #show({ sites, call_types, warnings }, problem) {
    this.sites = sites;
    this.#callTypes = call_types;
    this.#problem = problem;
    this.#warnings = warnings.map((warning) => this.#log.settings.reword(warning));
    const both = this.#log.reading?.reply && (this.opened ?? this.#table.reading?.reply);
    const together =
      `Together the files give ${counted(sites.length, "site")}: places and contracts from the ` +
      "table, and rates from the log.";
    const tone = warnings.length > 0 ? "caution" : "";
    keepingFocusInPlace(() => {
      fill(
        document.getElementById("combination"),
        problem && notice("bad", this.#explained()),
        !problem && both && notice(tone, together, this.#warnings),
      );
      this.onChange();
    });
  }
}
