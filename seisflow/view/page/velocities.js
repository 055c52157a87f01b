/** Velocity picking: moves between the analyses, and edits the picks on the semblance. */

import { Choice, button, byId, element, group, numberField, press, showNumber } from "./dom.js";
import { FileMode } from "./draft.js";
import { time } from "./gathers.js";
import { clamp, least, nearest, positionIn, rounded, through } from "./numbers.js";
import { flow, settle, update, view } from "./state.js";
import { Pager } from "./toolbars.js";
import { KINDS, VelocityField } from "./velocity_field.js";
import { VelocityPanels, column } from "./velocity_panels.js";

/**
 * @typedef {import("./velocity_field.js").VelocityFunction} VelocityFunction
 * @typedef {import("./plot.js").Point} Point
 */

const SAME_TIME_PIXELS = 6; // a click this close in time to a pick moves it, for two so close would make a wild layer
const FEW_PICKS = 30;
const CORNER_MISFIT = 0.002; // of the velocity
const STOPS_WITHOUT_PICKS = 20;

/** The function that the field has between two analyses. @param {VelocityFunction[]} functions @param {number} cdp */
function interpolated(functions, cdp) {
  if (!functions.length) return [];
  const position = positionIn(
    functions.map((one) => one.cdp),
    cdp,
  );
  const [left, right] = [Math.floor(position), Math.ceil(position)].map((at) => through(functions[at].picks));
  return functions[Math.round(position)].picks.map(([at]) => [
    at,
    rounded(left(at) + (position % 1) * (right(at) - left(at)), 0.1),
  ]);
}

/**
 * A smoothed function has a point every few samples. These are the few that give its shape, and so can be dragged
 * (Douglas and Peucker's method).
 * @param {number[][]} picks @returns {number[][]}
 */
function corners(picks) {
  const chord = through([picks[0], picks[picks.length - 1]]);
  const misfit = (/** @type {number} */ at) => Math.abs(picks[at][1] / chord(picks[at][0]) - 1);
  const worst = least(picks.length, (at) => -misfit(at));
  if (misfit(worst) < CORNER_MISFIT) return [picks[0], picks[picks.length - 1]];
  return [...corners(picks.slice(0, worst + 1)), ...corners(picks.slice(worst)).slice(1)];
}

/** Whether the points are too close for a person to have picked them. @param {number[][]} picks */
const isSampled = (picks) =>
  picks.length > FEW_PICKS && picks[picks.length - 1][0] - picks[1][0] < 2 * flow.period * picks.length;

/** @extends {FileMode<VelocityFunction[]>} */
export class Velocities extends FileMode {
  hint = "Click adds a pick   Drag moves it   Right-click deletes it   ← → analysis   Click the section to go there";
  #settings = { supergather_cdps: 5, stretch_mute_pct: 50 };
  #corrected = true;
  #file = "";

  /** @param {import("./toolbars.js").Keys} displayKeys */
  constructor(displayKeys) {
    super("velocities", "functions");
    this.panels = new VelocityPanels(() => this.#fetch());
    this.field = new VelocityField(column(32), (cdp, exactly) =>
      this.#go(exactly ? cdp : this.#stops[nearest(this.#stops, cdp)]),
    );
    this.pager = new Pager(
      "CDP",
      (by) => this.#page(by),
      (cdp) => this.#go(cdp),
    );
    const setting = (
      /** @type {"supergather_cdps" | "stretch_mute_pct"} */ name,
      /** @type {number[]} */ [low, high],
    ) =>
      numberField(
        name,
        (value) => this.#apply(() => (this.#settings[name] = clamp(Math.round(value), low, high))),
        "short",
      );
    this.supergather = setting("supergather_cdps", [1, 201]);
    this.stretch = setting("stretch_mute_pct", [5, 500]);
    const toggleNmo = () => this.#apply(() => (this.#corrected = !this.#corrected));
    const fit = () => [time, this.panels.semblance.x, this.field.plot.x].forEach((range) => range.reset());
    this.nmo = button("NMO", "Correct the gather with the picks (N)", toggleNmo);
    this.restore = button("Automatic picks", "Go back to the step's own picks at this CDP", () =>
      this.#set(this.#automatic ?? []),
    );
    this.remove = button("Delete analysis", "The neighbours' velocities then hold here", () => this.#set([]));
    this.kinds = new Choice(
      Object.entries(KINDS).map(([kind, { name, title }]) => [kind, name, title]),
      (kind) => this.#apply(() => (this.field.kind = kind)),
    );
    const right = group(this.kinds.element, button("Fit", "Undo the zoom (F)", fit));
    right.classList.add("right");
    byId("velocity-bar").append(
      group("CDP", this.pager.element),
      element("label", {}, "Supergather", this.supergather, "CDPs"),
      element("label", {}, "Stretch mute", this.stretch, "%"),
      this.nmo,
      group(this.restore, this.remove),
      right,
    );
    const { "+": louder, "-": softer, w, c } = displayKeys;
    const deleteHeld = () => this.#delete(this.panels.held);
    /** @type {import("./toolbars.js").Keys} */
    this.keys = {
      ...this.pager.keys,
      "+": louder,
      "=": louder,
      "-": softer,
      w,
      c,
      n: toggleNmo,
      f: fit,
      delete: deleteHeld,
      backspace: deleteHeld,
    };
    this.panels.semblance.tool = {
      press: (point) => this.#press(point),
      rightClick: (point) => this.#delete(this.#near(point)),
      hover: (point) => (this.panels.held = point ? this.#near(point) : -1),
    };
  }

  get title() {
    return `Velocities at CDP ${view.cdp}`;
  }

  entered() {
    const { settings, functions, cdps } = this.opened;
    this.#settings = settings;
    const stops = this.#stops;
    const wanted = Number.isNaN(view.cdp) && view.domain === "cdp" ? view.gather : view.cdp;
    const usual = stops[Math.floor(stops.length / 2)];
    // Another file has its analyses at other CDPs.
    const choices = stops.includes(wanted) || (this.#file && this.#file !== this.target.name) ? stops : cdps;
    settle({ cdp: Number.isNaN(wanted) ? usual : choices[nearest(choices, wanted)] });
    this.#file = this.target.name;
    this.panels.fit(functions);
  }

  refresh() {
    this.load();
    if (this.error) return this.panels.fail(this.error);
    if (!this.draft) return;
    const functions = this.draft.value;
    const own = functions.find(({ cdp }) => cdp === view.cdp);
    const differs = this.#automatic && JSON.stringify(this.#automatic) !== JSON.stringify(own?.picks);
    const picks = own?.picks ?? interpolated(functions, view.cdp);
    this.panels.curves = {
      picks: isSampled(picks) ? corners(picks) : picks,
      own: Boolean(own),
      automatic: differs ? this.#automatic : undefined,
      previous: functions.findLast(({ cdp }) => cdp < view.cdp)?.picks,
      next: functions.find(({ cdp }) => cdp > view.cdp)?.picks,
    };
    this.#fetch();
    this.panels.draw();
    if (!this.panels.dragging) this.#showField(functions); // the frames of a drag go to the gather and the stack
    showNumber(this.pager.field, view.cdp);
    this.pager.count.textContent = own ? `${functions.indexOf(own) + 1} of ${functions.length}` : "no picks here";
    showNumber(this.supergather, this.#settings.supergather_cdps);
    showNumber(this.stretch, this.#settings.stretch_mute_pct);
    press(this.nmo, this.#corrected);
    this.restore.disabled = !differs;
    this.remove.disabled = !own || functions.length < 2;
  }

  /** @param {VelocityFunction[]} functions */
  #showField(functions) {
    const { field, opened } = this;
    /** @type {Map<number, number[][]>} */
    const first = new Map(
      (opened.automatic.length ? opened.automatic : opened.functions).map((/** @type {VelocityFunction} */ one) => [
        one.cdp,
        one.picks,
      ]),
    );
    field.functions = functions;
    field.edited = new Set(
      functions.filter(({ cdp, picks }) => !samePicks(picks, first.get(cdp))).map(({ cdp }) => cdp),
    );
    field.plot.xLabel = `${KINDS[field.kind].title}  ·  CDP`;
    this.kinds.show(field.kind);
    field.load(opened.cdps);
    field.plot.draw();
  }

  /** @param {() => unknown} change */
  #apply(change) {
    change();
    update();
  }

  #fetch() {
    if (view.mode !== "velocities" || !this.draft || this.error || Number.isNaN(view.cdp)) return;
    const analysis = { target: this.draft.target.name, cdp: view.cdp, ...this.#settings };
    this.panels.load(
      analysis,
      this.#corrected,
      this.#stops.find((cdp) => cdp > view.cdp),
    );
  }

  /** The step's own picks here, unless the file holds the same. @returns {number[][] | undefined} */
  get #automatic() {
    const here = (/** @type {VelocityFunction[]} */ functions) => functions.find(({ cdp }) => cdp === view.cdp)?.picks;
    const [automatic, own] = [here(this.opened?.automatic ?? []), here(this.draft?.value ?? [])];
    return automatic && samePicks(automatic, own) ? own : automatic;
  }

  /** The CDPs that the arrow keys visit: the analyses, or an even spread if the line came with none. @returns {number[]} */
  get #stops() {
    if (!this.opened || !this.draft) return [];
    const { cdps, folds, functions } = /** @type {{cdps: Float64Array, folds: Float64Array, functions: unknown[]}} */ (
      this.opened
    );
    const picked = this.draft.value.map(({ cdp }) => cdp);
    if (functions.length) return picked;
    const fullest = folds.reduce((most, fold) => Math.max(most, fold), 0);
    const usable = Array.from(cdps).filter((_, at) => folds[at] >= fullest / 2);
    const spread = usable.filter((_, at) => at % Math.ceil(usable.length / STOPS_WITHOUT_PICKS) === 0);
    return [...new Set([...spread, ...picked])].sort((a, b) => a - b);
  }

  /** @param {number} cdp */
  #go(cdp) {
    if (this.opened)
      update({ cdp: this.#stops.includes(cdp) ? cdp : this.opened.cdps[nearest(this.opened.cdps, cdp)] });
  }

  /** @param {number} by */
  #page(by) {
    const position = positionIn(this.#stops, view.cdp);
    this.#go(this.#stops[clamp((by > 0 ? Math.floor(position) : Math.ceil(position)) + by, 0, this.#stops.length - 1)]);
  }

  /** With no picks, the analysis goes. @param {number[][]} picks */
  #set(picks, continues = false) {
    const others = this.draft?.value.filter(({ cdp }) => cdp !== view.cdp) ?? [];
    const functions = picks.length ? [...others, { cdp: view.cdp, picks }] : others;
    this.draft?.change(
      functions.sort((a, b) => a.cdp - b.cdp),
      continues,
    );
  }

  /** @param {number} number */
  #delete(number) {
    this.panels.held = -1;
    if (number >= 0) this.#set(this.panels.curves.picks.filter((_, at) => at !== number));
  }

  /** @param {Point} point */
  #near(point) {
    const { picks, own } = this.panels.curves;
    const places = own ? picks.map(([at, velocity]) => [velocity, at]) : [];
    return this.panels.semblance.grabbed(places, point);
  }

  /** A pick that is dragged past another takes its place, and gives it back if dragged away again. @param {Point} start @returns {import("./plot.js").Drag | void} */
  #press(start) {
    if (!this.draft || this.error) return;
    const [plot, held] = [this.panels.semblance, this.#near(start)];
    const others = this.panels.curves.picks.filter((_, at) => at !== held);
    const closest = Math.min((SAME_TIME_PIXELS * time.length) / plot.height, flow.period);
    let begun = false;
    const place = (/** @type {Point} */ { x, y }) => {
      const pick = [
        rounded(clamp(y, Math.max(time.low, 0), time.high), flow.period / 100),
        Math.round(clamp(x, plot.x.from, plot.x.to)),
      ];
      this.#set(
        [...others.filter(([at]) => Math.abs(at - pick[0]) > closest), pick].sort((a, b) => a[0] - b[0]),
        begun,
      );
      begun = true;
    };
    if (held < 0) place(start);
    this.panels.dragging = true;
    return { move: place, end: () => this.#apply(() => (this.panels.dragging = false)) };
  }
}

/** To the rounding of a saved file, whose cards may hold whole numbers. @param {number[][]} first @param {number[][]} [second] */
function samePicks(first, second) {
  const close = (/** @type {number[]} */ pick, /** @type {number} */ at) =>
    pick.every((value, axis) => Math.abs(value - (second?.[at][axis] ?? NaN)) < 0.51);
  return first.length === second?.length && first.every(close);
}
