// One uploaded file: sends it to its import route, again whenever a setting changes.

import { json, Problem } from "./api.js";
import { button, element, fill, keepingFocusInPlace, notice } from "./dom.js";
import { problemNotice } from "./problems.js";
import { preview, source, summary } from "./reading-summary.js";

const MOST_CHOICES = 12;

export class Reading {
  /** The import's reply, or null while the file is refused. */
  reply = null;
  #running = null;
  #stale = false;
  #isClosed = false;
  #progress = element("small", { role: "status" });
  #outcome = element("div", { "aria-live": "polite" });
  #preview = element("div");

  /**
   * `onRead` is called after every reply. `target` tells what the rest of the page decides: the
   * route, more parameters, and the unused settings. A file `isNew` unless a reload brought it back.
   */
  constructor(file, settings, onRead, target = () => ({ route: settings.kind }), isNew = true) {
    Object.assign(this, { file, settings, onRead, target, isNew });
    this.heading = element("h3", { tabindex: -1 }, file.name, this.#progress);
    const kept = isNew && this.#keptSettings();
    const parts = [this.heading, kept, this.#outcome, settings.form, this.#preview];
    this.node = element("div", { class: "reading" }, parts);
    this.read();
  }

  get isBusy() {
    return this.#running !== null;
  }

  /** Another file takes over the settings, so a reply that is still to come must not touch them. */
  close() {
    this.#isClosed = true;
  }

  /** The reply under the latest settings. Throws if the file is refused. */
  async settled() {
    while (this.isBusy) await this.#running;
    if (this.reply === null || !this.settings.form.reportValidity()) {
      throw new Problem(`${this.file.name} is not read yet. See the message under its name.`);
    }
    return this.reply;
  }

  /** What a reader of the report should know about this file. */
  notes() {
    return [source(this.file.name, this.reply), ...this.#warnings()].filter(Boolean);
  }

  #warnings() {
    const ofFile = this.reply.warnings.map((warning) => this.settings.reword(warning));
    return [...this.settings.warnings(), ...ofFile];
  }

  /** The settings may be those of quite another file, so they are named, and can be dropped. */
  #keptSettings() {
    const inUse = this.settings.inUse();
    if (inUse.length === 0) return null;
    const shown = notice("", `Read as the last file was: ${inUse.join("; ")}. `);
    const clear = () => {
      shown.remove();
      this.settings.clear();
      this.heading.focus();
      this.read();
    };
    shown.firstChild.append(button("Clear these settings", clear, { class: "link" }));
    this.settings.form.addEventListener("change", () => shown.remove(), { once: true });
    return shown;
  }

  /** Changes that come while the service is reading wait for one more pass, not one each. */
  read() {
    this.#stale = true;
    this.#running ??= (async () => {
      this.node.ariaBusy = "true";
      this.#progress.textContent = "Reading…";
      let problem;
      while (this.#stale) {
        this.#stale = false;
        const { route, parameters = [], unused = [] } = this.target();
        this.settings.hide(unused);
        const own = this.settings.query();
        const query = new URLSearchParams([...own, ...parameters]);
        const path = `v1/imports/${route}?${query}`;
        [this.reply, problem] = await json(path, { method: "POST", body: this.file }).then(
          (reply) => [reply, null],
          (error) => [null, error],
        );
        if (this.#isClosed) return (this.#running = null);
        this.settings.showColumns((this.reply ?? problem).columns);
        // Choices for columns that this file lacks have just been set aside, or taken up again.
        this.#stale ||= String(this.settings.query()) !== String(own);
      }
      this.#running = this.node.ariaBusy = null;
      this.#progress.textContent = "";
      keepingFocusInPlace(() => {
        this.#show(problem);
        this.onRead();
      });
    })();
  }

  #show(problem) {
    if (problem) {
      fill(this.#outcome, this.#question(problem));
      fill(this.#preview);
      return;
    }
    fill(this.#outcome, summary({ ...this.reply, warnings: this.#warnings() }));
    fill(this.#preview, preview(this.reply));
  }

  /** A refusal, with a button for each way to settle it. */
  #question(problem) {
    if (problem.status === 0) {
      problem.message += " If the file has changed since you chose it, choose it again.";
    }
    const shown = problemNotice(problem, { reword: (text) => this.settings.reword(text) });
    const parameter =
      problem.parameter ?? problem.errors?.find((each) => each.parameter)?.parameter;
    const offered = (problem.choices ?? []).length <= MOST_CHOICES ? (problem.choices ?? []) : [];
    const choices = offered.map((choice) =>
      button(this.settings.describe(parameter, choice), () => {
        this.settings.set(parameter, choice);
        this.heading.focus();
        this.read();
      }),
    );
    if (parameter) {
      shown.className = "notice caution";
      this.settings.reveal(parameter, { focus: false });
    } else if (![413, 422].includes(problem.status)) {
      choices.push(button("Try again", () => this.read()));
    }
    shown.append(element("div", { class: "actions" }, choices));
    return shown;
  }
}
