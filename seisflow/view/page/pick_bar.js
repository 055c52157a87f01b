/** The file that is being edited, with undo, redo and save. */

import { button, byId, element, fill, select } from "./dom.js";
import { flow, update } from "./state.js";

export class PickBar {
  /** @type {import("./draft.js").Draft<any> | null | undefined} */
  #draft = null;

  constructor() {
    this.state = element("span");
    this.targets = select("Picks", (target) => update({ target }));
    this.undo = button("Undo", "Ctrl+Z", () => this.#draft?.undo());
    this.redo = button("Redo", "Ctrl+Shift+Z", () => this.#draft?.redo());
    this.download = button("Download", "A copy of the picks, as they would be saved", () => this.#draft?.download());
    this.save = button("Save", "", () => this.#draft?.save());
    byId("picks").append(this.state, this.targets, this.undo, this.redo, this.download, this.save);
    /** With Ctrl or ⌘. @type {import("./toolbars.js").Keys} */
    this.keys = {
      z: (event) => (event.shiftKey ? this.redo : this.undo).click(),
      y: () => this.redo.click(),
      s: () => this.save.hidden || this.save.click(),
    };
  }

  /** @param {import("./main.js").Mode} mode */
  refresh({ draft, targets, target }) {
    this.#draft = draft;
    byId("picks").hidden = draft === undefined;
    fill(
      this.targets,
      (targets ?? []).map(({ name }) => [name, name]),
      target?.name ?? "",
    ).hidden = !target?.file && (targets ?? []).length < 2;
    this.undo.disabled = !draft?.past.length;
    this.redo.disabled = !draft?.future.length;
    Object.assign(this.download, { hidden: !target, disabled: !draft });
    Object.assign(this.save, {
      hidden: !target?.file,
      disabled: !draft?.dirty,
      className: draft?.dirty ? "primary" : "",
    });
    this.save.title = `Write ${target?.file} (Ctrl+S)`;
    const calm =
      target && !target.file ? "No file to save to" : draft?.savedIn === flow.edition ? "Saved, not run" : "";
    const state = draft?.dirty ? `● Not ${target ? "saved" : "copied"}` : calm;
    Object.assign(this.state, { textContent: state, className: draft?.dirty ? "unsaved" : "" });
  }
}
