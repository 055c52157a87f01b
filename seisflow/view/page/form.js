/** The current step's parameters. A changed one is tried on the gather in view, and never touches the flow. */

import { Latest, call, recall } from "./api.js";
import { button, byId, copy, definitions, element, faint, fill, row } from "./dom.js";
import { currentStep, flow, update, view } from "./state.js";

/**
 * @typedef {{name: string, value: string, usual: string, choices: string[], takes: string, meaning: string}} Parameter
 * @typedef {{parameters: Parameter[], summary: string, note: string | null, yaml: string, findings: Record<string, string>}} Description
 */

export class Form {
  #built = "";
  /** @type {Map<Parameter, HTMLInputElement | HTMLSelectElement>} */
  #fields = new Map();

  /** @param {import("./gathers.js").Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    this.problem = element("p", { className: "wrong", role: "alert" });
    this.meaning = faint("");
    this.yaml = element("pre");
    this.loader = new Latest((error) => (this.problem.textContent = error.message));
  }

  refresh() {
    const [step, key] = [currentStep(), `${flow.edition} ${view.step}`];
    if (byId("form").hidden || key === this.#built) return;
    this.#built = key;
    this.problem.textContent = this.meaning.textContent = "";
    byId("form").replaceChildren(element("h2", {}, step.label), step.module ? this.problem : faint(flow.size));
    if (!step.module) return this.loader.cancel();
    const request = { step: step.label, changes: this.gathers.changes };
    this.loader.run(
      () => recall("step", request).catch(() => recall("step", { step: step.label })),
      (description) => this.#build(description),
    );
  }

  /** @param {Description} description */
  #build({ parameters, summary, note, yaml, findings }) {
    const step = currentStep();
    this.#fields = new Map(parameters.map((parameter) => [parameter, this.#field(parameter)]));
    const lines = [...this.#fields].flatMap(([{ name, meaning }, field]) => [
      element("label", { htmlFor: field.id, title: meaning }, name),
      field,
    ]);
    this.yaml.textContent = yaml;
    this.#mark();
    const actions = row(
      button("Copy YAML", "To paste into the flow", () => copy(this.yaml.textContent ?? "")),
      button("Reset", "Back to the flow's values", () => this.#reset()),
    );
    byId("form").replaceChildren(
      element("h2", {}, step.label.startsWith(step.module) ? step.label : `${step.label} (${step.module})`),
      faint(summary),
      note ? element("p", {}, note) : "",
      element("div", { className: "fields" }, ...lines),
      step.applies ? "" : faint("This step leaves the traces as they are, so a change shows only after a run."),
      this.yaml,
      definitions(Object.entries(findings)),
      element("div", { className: "pinned" }, this.problem, this.meaning, actions),
    );
  }

  /** @param {Parameter} parameter */
  #field({ name, value, usual, choices, takes, meaning }) {
    const now = this.gathers.changes[name] ?? value;
    const options = [...new Set([...choices, now])]
      .filter(Boolean)
      .map((choice) => /** @type {[string, string]} */ ([choice, choice]));
    const field = choices.length
      ? fill(element("select"), [["", usual ? `${usual} (default)` : "(default)"], ...options], now)
      : element("input", { value: now, placeholder: usual, spellcheck: false, autocomplete: "off" });
    Object.assign(field, { id: `parameter-${name}`, title: meaning });
    field.addEventListener("focus", () => (this.meaning.textContent = `${meaning} Takes: ${takes}.`));
    field.addEventListener("change", () => this.#try());
    field.addEventListener("keydown", (event) => /** @type {KeyboardEvent} */ (event).key === "Enter" && field.blur());
    return field;
  }

  /** Marks the fields that differ from the flow, and returns them. */
  #mark() {
    const changed = [...this.#fields].filter(([{ value }, field]) =>
      field.classList.toggle("changed", field.value.trim() !== value),
    );
    return Object.fromEntries(changed.map(([{ name }, field]) => [name, field.value.trim()]));
  }

  #reset() {
    for (const [{ value }, field] of this.#fields) field.value = value;
    this.#try();
  }

  #try() {
    const request = { step: view.step, changes: this.#mark() };
    this.loader.run(
      () => call("step", request),
      (description) => {
        this.problem.textContent = "";
        this.yaml.textContent = description.yaml;
        this.gathers.trials.set(request.step, request.changes);
        update({ side: ["before", "flow"].includes(view.side) ? "after" : view.side });
      },
    );
  }
}
