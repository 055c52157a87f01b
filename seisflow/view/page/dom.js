/** Builds the page's elements. Text is only ever set as text, never as markup. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/** An empty canvas of that size, for less than a new one costs. @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
export function cleared(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.reset();
  return context;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {...(Node | string)} children */
export const group = (...children) => element("span", { className: "group" }, ...children);

/** @param {...(Node | string)} children */
export const row = (...children) => element("div", { className: "row" }, ...children);

/** @param {string} text */
export const faint = (text) => element("p", { className: "faint" }, text);

/** @param {[string, string][]} pairs */
export function definitions(pairs) {
  const parts = pairs.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  return element("dl", { className: "fields" }, ...parts);
}

/**
 * A click leaves the keyboard with the data, where Space flips between before and after.
 * @param {string} text @param {string} title @param {() => unknown} act
 */
export function button(text, title, act) {
  const made = element("button", { type: "button", title }, text);
  made.addEventListener("click", (event) => {
    if (event.detail) made.blur();
    act();
  });
  return made;
}

/** @param {HTMLElement} control @param {boolean} pressed */
export const press = (control, pressed) => control.setAttribute("aria-pressed", String(pressed));

/** Buttons of which one is down. */
export class Choice {
  /** @param {[value: string, text: string, title?: string][]} options @param {(value: string) => unknown} choose */
  constructor(options, choose) {
    this.buttons = new Map(
      options.map(([value, text, title]) => [value, button(text, title ?? "", () => choose(value))]),
    );
    this.element = element("span", { className: "choice" }, ...this.buttons.values());
  }

  /** @param {string} chosen @param {string[]} [offered] */
  show(chosen, offered) {
    for (const [value, control] of this.buttons) {
      press(control, value === chosen);
      control.hidden = offered ? !offered.includes(value) : false;
    }
  }
}

/** @param {string} name @param {(value: string) => unknown} choose */
export function select(name, choose) {
  const made = element("select", { ariaLabel: name });
  made.addEventListener("change", () => {
    made.blur();
    choose(made.value);
  });
  return made;
}

/** @param {HTMLSelectElement} list @param {[value: string, text: string][]} options @param {string} chosen */
export function fill(list, options, chosen) {
  if (list.dataset.options !== JSON.stringify(options)) {
    list.dataset.options = JSON.stringify(options);
    list.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
  }
  list.value = chosen;
  return list;
}

/** @param {string} name @param {(value: number) => unknown} enter @param {string} [className] */
export function numberField(name, enter, className = "") {
  const made = element("input", { type: "number", step: "any", ariaLabel: name, className });
  made.addEventListener("change", () => {
    made.blur();
    if (Number.isFinite(made.valueAsNumber)) enter(made.valueAsNumber);
  });
  return made;
}

/** Sets a field, unless the user is typing in it. @param {HTMLInputElement} field @param {number} value */
export function showNumber(field, value) {
  if (document.activeElement !== field) field.value = Number.isFinite(value) ? figure(value, 10) : "";
}

/** @param {number} value @param {number} [digits] */
export function figure(value, digits = 7) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e10) ? rounded.toExponential() : String(rounded);
}

let toastTimer = 0;

/** @param {string} text */
export function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 2500 + 50 * text.length);
}

/** @param {string} text */
export function readout(text) {
  byId("readout").textContent = text;
}

/**
 * @param {(Node | string)[]} content @param {string[]} answers The last is the safe one, which Escape gives too.
 * @returns {Promise<string>}
 */
export function ask(content, answers) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  const buttons = answers.map((answer) => button(answer, "", () => dialog.close(answer)));
  dialog.replaceChildren(...content, row(...buttons));
  dialog.returnValue = answers[answers.length - 1];
  dialog.showModal();
  buttons[buttons.length - 1].focus();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

/** @param {string} text */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    toast("Copied.");
  } catch {
    await ask(["The browser keeps the clipboard closed. Copy this:", element("pre", {}, text)], ["Close"]);
  }
}

/** @param {Blob} content @param {string} name */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name.replace(/[^\w.-]+/g, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The message that covers pictures which cannot be had, with the command that would make them. */
export class Note {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.element = parent.appendChild(element("div", { className: "note", hidden: true }));
  }

  /** @param {(Error & {command?: string | null}) | null} error */
  show(error) {
    this.element.hidden = !error;
    const command = error?.command;
    const remedy = command
      ? [
          element("pre", {}, command),
          row(
            button("Copy", "", () => copy(command)),
            "Run this, and the picture will appear.",
          ),
        ]
      : [];
    this.element.replaceChildren(element("p", {}, error?.message ?? ""), ...remedy);
  }
}
