// The places where a file is chosen or dropped. Each holds one file, also over a reload.

import { exampleFile } from "./api.js";
import { button, fill, notice } from "./dom.js";
import { keepFile, keptFile } from "./draft.js";
import { attempt } from "./problems.js";
import { Reading } from "./reading.js";
import { ReadingSettings } from "./reading-settings.js";

export class FileSlot {
  /** Null while there is no file. */
  reading = null;

  /**
   * `name` is that of the slot's `data-import` controls, and `kind` that of its file if it differs.
   * `onChange` is called when the file comes,
   * goes or has been read. `target` is as for a Reading. `divert` may take a chosen file elsewhere.
   */
  constructor(name, { kind = name, onChange, target, divert = async () => false }) {
    Object.assign(this, { name, onChange, target, divert });
    this.settings = new ReadingSettings(kind, () => this.reading?.read(), name);
    this.input = document.querySelector(`input[data-import="${name}"]`);
    this.place = document.getElementById(`${name}-reading`);
    this.#listen();
  }

  /** Read the file that was here before a reload. */
  async restore() {
    const kept = await keptFile(this.name);
    if (kept?.file) this.#read(kept.file, false);
    else if (kept) fill(this.place, lostNotice(kept.name));
  }

  clear() {
    keepFile(this.name, null);
    this.reading?.close();
    this.reading = null;
    fill(this.place);
  }

  async #choose(file) {
    if (await this.divert(file)) return;
    keepFile(this.name, file);
    this.#read(file, true);
    this.reading.heading.focus();
  }

  #read(file, isNew) {
    const remove = () => {
      this.clear();
      this.onChange();
      this.input.focus();
    };
    this.reading?.close();
    this.reading = new Reading(file, this.settings, this.onChange, this.target, isNew);
    const attributes = { class: "link", "aria-label": `Remove ${file.name}` };
    this.reading.heading.after(button("Remove", remove, attributes));
    fill(this.place, this.reading.node);
    this.onChange();
  }

  #listen() {
    const { input } = this;
    const area = input.closest(".source");
    const take = (file) => file && attempt(null, () => this.#choose(file));
    input.addEventListener("change", () => {
      take(input.files[0]);
      // Emptied, so that choosing the same file again after editing it counts as a change.
      input.value = "";
    });
    area.addEventListener("dragover", (event) => {
      event.preventDefault();
      area.classList.add("dropping");
    });
    area.addEventListener("dragleave", () => area.classList.remove("dropping"));
    area.addEventListener("drop", (event) => {
      event.preventDefault();
      area.classList.remove("dropping");
      take(event.dataTransfer.files[0]);
    });
    for (const link of area.querySelectorAll("[data-file]")) {
      link.addEventListener("click", () =>
        attempt(link, async () => this.#choose(await exampleFile(link.dataset.file))),
      );
    }
  }
}

export function lostNotice(name) {
  const text = `${name} was too large to keep over a reload. Open it again: the settings are kept.`;
  return notice("caution", text);
}
