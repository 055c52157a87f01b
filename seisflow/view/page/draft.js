/** Picks that are being edited: undo, redo, a copy in the browser's storage, and saving. */

import { call } from "./api.js";
import { ask, download, element, toast } from "./dom.js";
import { flow, update, view } from "./state.js";

const MOST_UNDOS = 200;
const PAUSE_MS = 250; // in a drag, before the spare copy is brought up to date

/** Every draft of this page, by its name in the browser's storage. @type {Map<string, Draft<any>>} */
const drafts = new Map();

/** One flow may serve many lines, and their picks must not be mixed up. */
const prefix = () => `seisflow draft ${JSON.stringify([flow.path, flow.input])} `;

/** The names of what is not saved. */
export const unsaved = () => [...drafts.values()].filter((draft) => draft.dirty).map((draft) => draft.target.name);

/** The kinds of picks that an earlier page left unsaved. */
export function leftOver() {
  const names = Object.keys(localStorage).filter((name) => name.startsWith(prefix()));
  return [...new Set(names.map((name) => name.slice(prefix().length).split(" ")[0]))];
}

/** @template Value a plain value, which is replaced and never changed in place */
export class Draft {
  /** @type {Value[]} */
  past = [];
  /** @type {Value[]} */
  future = [];
  dirty = false;
  savedIn = 0; // the edition of the flow's results at the last save
  #pause = 0;

  /**
   * @param {string} kind @param {import("./state.js").Target} target @param {string} member of the request that saves
   * @param {Value} value @param {string | null} version of the file that it came from
   */
  constructor(kind, target, member, value, version) {
    this.kind = kind;
    this.target = target;
    this.member = member;
    this.value = value;
    this.version = version;
    this.saved = JSON.stringify(value);
    this.key = `${prefix()}${kind} ${target.name}`;
  }

  /**
   * The draft that this page has already, unless it is saved and the file has changed; or a new one, with whatever an
   * earlier page left unsaved.
   * @template T @param {Draft<T>} fresh @returns {Draft<T>}
   */
  static open(fresh) {
    const known = drafts.get(fresh.key);
    if (known && (known.dirty || (known.version === fresh.version && (fresh.version || known.past.length))))
      return known;
    drafts.set(fresh.key, fresh);
    const left = JSON.parse(localStorage.getItem(fresh.key) ?? "null");
    if (left) {
      const version = fresh.version;
      fresh.version = left.version;
      fresh.change(left.value);
      if (fresh.dirty) toast("These picks were not saved last time, and have been brought back. Undo drops them.");
      else fresh.version = version;
    }
    return fresh;
  }

  /** @param {Value} value @param {boolean} [continues] the last change, as a drag does, and is undone with it */
  change(value, continues = false) {
    if (!continues) this.past = [...this.past.slice(-MOST_UNDOS), this.value];
    this.future = [];
    if (!continues || !this.dirty) return this.#become(value);
    // Copying a long line's picks takes longer than a frame.
    this.value = value;
    clearTimeout(this.#pause);
    this.#pause = setTimeout(() => this.#become(this.value), PAUSE_MS);
    update();
  }

  undo() {
    if (!this.past.length) return;
    this.future.push(this.value);
    this.#become(/** @type {Value} */ (this.past.pop()));
  }

  redo() {
    if (!this.future.length) return;
    this.past.push(this.value);
    this.#become(/** @type {Value} */ (this.future.pop()));
  }

  /** @param {Value} [value] what has been put in a safe place */
  markSaved(value = this.value) {
    this.saved = JSON.stringify(value);
    this.#become(this.value);
  }

  /** @param {Value} value */
  #become(value) {
    this.value = value;
    this.dirty = JSON.stringify(value) !== this.saved;
    try {
      if (this.dirty) localStorage.setItem(this.key, JSON.stringify({ value, version: this.version }));
      else localStorage.removeItem(this.key);
    } catch {
      toast("The browser has no room for a spare copy of these picks: save often.");
    }
    update();
  }

  /** @param {object} options */
  #send(options) {
    return call(`${this.kind}/save`, {
      target: this.target.name,
      version: this.version,
      [this.member]: this.value,
      ...options,
    });
  }

  async download() {
    const { value, target } = this;
    try {
      const { text } = await this.#send({ download: true });
      download(new Blob([text], { type: "text/plain" }), target.file?.split(/[\\/]/).pop() ?? `${this.kind}.csv`);
      if (!target.file) this.markSaved(value);
    } catch (error) {
      toast(/** @type {Error} */ (error).message);
    }
  }

  /** @returns {Promise<void>} */
  async save(overwrite = false) {
    if (!this.target.file) return this.download();
    const { value } = this;
    try {
      this.version = (await this.#send({ overwrite })).version;
      this.savedIn = flow.edition;
      this.markSaved(value);
      toast(`Saved ${this.target.file}. To use it:  ${flow.command}`);
    } catch (failure) {
      const { message, status } = /** @type {import("./api.js").ApiError} */ (failure);
      if (status === 409) return this.#resolve(message);
      await ask([element("h2", {}, "Not saved"), element("p", { className: "wrong" }, message)], ["Close"]);
    }
  }

  /** @param {string} message */
  async #resolve(message) {
    const answers = ["Overwrite it", "Load it, and keep mine under Undo", "Download mine", "Cancel"];
    const answer = await ask([element("h2", {}, "The file has changed"), element("p", {}, message)], answers);
    if (answer === answers[0]) await this.save(true);
    if (answer === answers[2]) await this.download();
    if (answer !== answers[1]) return;
    const theirs = await call(`${this.kind}/open`, { target: this.target.name }).catch((error) => toast(error.message));
    if (!theirs) return;
    this.version = theirs.version;
    this.change(plain(theirs[this.member]));
    this.markSaved();
  }
}

/** As JSON would give it back: a typed array becomes a list, with null for NaN. @param {any} value */
const plain = (value) =>
  value instanceof Float64Array ? Array.from(value, (one) => (Number.isNaN(one) ? null : one)) : value;

/** What the modes share that edit one of the flow's files: the choice of file, and loading it. @template Value */
export class FileMode {
  /** @type {Draft<Value> | null} */
  draft = null;
  /** @type {any} what the server said about the file */
  opened = null;
  /** @type {Error | null} */
  error = null;
  #loaded = "";

  /** @param {string} kind @param {string} member of the server's answer that holds the picks */
  constructor(kind, member) {
    this.kind = kind;
    this.member = member;
  }

  get targets() {
    return flow.targets[this.kind];
  }

  /** By default the last that has a file, since later picks refine earlier ones. */
  get target() {
    const usual = this.targets.filter(({ file }) => file).pop() ?? this.targets[this.targets.length - 1];
    return this.targets.find(({ name }) => name === view.target) ?? usual;
  }

  /** Called when the picks have come, on entering the mode or on choosing another file. */
  entered() {}

  leave() {
    this.#loaded = "";
  }

  /** Loads the picks if the mode, the file or the run is new. */
  async load() {
    const { target } = this;
    const [key, before] = [`${flow.edition} ${target.name}`, this.#loaded];
    if (key === before) return;
    this.#loaded = key;
    const same = before.endsWith(` ${target.name}`) && this.draft;
    if (!same) this.draft = this.opened = null;
    const outcome = await call(`${this.kind}/open`, { target: target.name }).catch((error) => error);
    if (this.#loaded !== key) return;
    [this.error, this.opened] = outcome instanceof Error ? [outcome, null] : [null, outcome];
    this.draft =
      this.opened &&
      Draft.open(new Draft(this.kind, target, this.member, plain(outcome[this.member]), outcome.version));
    if (this.opened && !same) this.entered();
    update();
  }
}
