// One uploaded file: sends it to its import route, again whenever a setting changes.

import { json, Problem } from "./api.js";
import { button, element, fill, keepingFocusInPlace, notice } from "./dom.js";
import { problemNotice } from "./problems.js";
import { ReadingSettings } from "./reading-settings.js";
import { preview, source, summary } from "./reading-summary.js";

const MOST_CHOICES = 12;

export class Reading {
  /** The import's reply, or null while the file is refused. */
  reply = null;
  #running = null;
  #stale = false;
  #progress = element("small", { role: "status" });
  #outcome = element("div", { "aria-live": "polite" });
  #preview = element("div", { class: "preview" });

  /**
   * `kind` is `sites`, `call-log` or `technicians`. `onRead` is called after every reply. `target`
   * tells what the rest of the page decides: the route, more parameters, and the unused settings.
   */
  constructor(kind, file, onRead, target = () => ({ route: kind })) {
    Object.assign(this, { file, onRead, target });
    this.settings = new ReadingSettings(kind, () => this.read());
    this.heading = element("h3", { tabindex: -1 }, file.name, this.#progress);
    const parts = [this.heading, this.#outcome, this.settings.form, this.#preview];
    this.node = element("div", { class: "reading" }, parts);
    this.read();
  }

  get isBusy() {
    return this.#running !== null;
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
    const warnings = this.reply.warnings.map((warning) => this.settings.reword(warning));
    return [source(this.file.name, this.reply), ...warnings].filter(Boolean);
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
        const query = new URLSearchParams([...this.settings.query(), ...parameters]);
        const path = `v1/imports/${route}?${query}`;
        [this.reply, problem] = await json(path, { method: "POST", body: this.file }).then(
          (reply) => [reply, null],
          (error) => [null, error],
        );
      }
      this.#running = this.node.ariaBusy = null;
      this.#progress.textContent = "";
      keepingFocusInPlace(() => {
        this.#show(problem);
        this.onRead(this);
      });
    })();
  }

  #show(problem) {
    this.settings.showColumns((this.reply ?? problem).columns);
    if (problem) {
      fill(this.#outcome, this.#question(problem));
      fill(this.#preview);
      return;
    }
    const warnings = this.reply.warnings.map((warning) => this.settings.reword(warning));
    fill(this.#outcome, summary({ ...this.reply, warnings }));
    fill(this.#preview, preview(this.reply));
  }

  /** A refusal, with a button for each way to settle it. */
  #question(problem) {
    if (problem.status === 0) {
      problem.message += " If the file has changed since you chose it, choose it again.";
    }
    const shown = problemNotice(problem);
    for (const line of shown.querySelectorAll("p, li"))
      fill(line, this.settings.reword(line.textContent));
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
