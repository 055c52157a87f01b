/** The controls above and below the main picture, and their keys. */

import { TRACE_SCALES } from "./colours.js";
import { Choice, button, byId, element, figure, fill, group, numberField, press, select, showNumber } from "./dom.js";
import { time } from "./gathers.js";
import { clamp } from "./numbers.js";
import { TITLES } from "./picture.js";
import { currentStep, flow, update, view } from "./state.js";

/** @typedef {import("./gathers.js").Gathers} Gathers */
/** @typedef {Record<string, (event: KeyboardEvent) => unknown>} Keys */

const AGC_PERIODS = 16;
const LOW_CUT = 0.3; // cycles a period: under the signal, and above the swell
const MOST_DB = 48;
const POWERS = [0, 0.5, 1, 1.5, 2, 2.5, 3];

/** Back, a number to type, forward, and the count. */
export class Pager {
  /** @param {string} name @param {(by: number) => void} page @param {(number: number) => void} jump */
  constructor(name, page, jump) {
    this.field = numberField(name, jump);
    this.count = element("span", { className: "faint" });
    const [back, forward] = [button("◀", "Previous (←)", () => page(-1)), button("▶", "Next (→)", () => page(1))];
    this.element = group(back, this.field, forward, this.count);
    /** @type {Keys} */
    this.keys = {
      arrowleft: (event) => page(event.shiftKey ? -10 : -1),
      arrowright: (event) => page(event.shiftKey ? 10 : 1),
      home: () => page(-Infinity),
      end: () => page(Infinity),
      j: () => this.field.select(),
    };
  }
}

/** A process for the display: a switch, and its one number, which is zero in the view while it is off. */
class Switch {
  /** @param {"agc" | "cut"} name @param {string} text @param {string} key @param {string} unit @param {number} value */
  constructor(name, text, key, unit, value) {
    this.name = name;
    this.value = value;
    this.toggle = () => update({ [name]: view[name] ? 0 : this.value });
    this.button = button(text, `For the display only (${key})`, this.toggle);
    this.field = numberField(`${text} in ${unit}`, (entered) => update({ [name]: Math.max(entered, 0) }), "short");
    this.element = group(this.button, this.field, unit);
  }

  refresh() {
    this.value = view[this.name] || this.value;
    press(this.button, view[this.name] > 0);
    showNumber(this.field, this.value);
  }
}

export class NavigationBar {
  /** @param {Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    const domains = ["section", "shot", "cdp", "channel", "offset", "traces"];
    this.domains = new Choice(
      domains.map((name) => [name, TITLES[name]]),
      (name) => (currentStep().domains.includes(name) ? gathers.open(name) : gathers.reach(name)),
    );
    this.pager = new Pager(
      "Gather",
      (by) => gathers.page(by),
      (gather) => update({ gather }),
    );
    this.sides = new Choice(
      [
        ["before", "Before", "Before the step (B). Space flips between before and after"],
        ["after", "After", "After the step (A)"],
        ["difference", "Difference", "Before less after (D)"],
        ["model", "Model", "What the step predicts (M)"],
        ["flow", "Unchanged", "After the step as the flow has it (U)"],
      ],
      (side) => update({ side }),
    );
    const fit = () => [gathers.plot.x, time].forEach((range) => range.reset());
    this.extras = group(button("Fit", "Show the whole gather (F)", fit));
    this.extras.classList.add("right");
    byId("navigation").append(this.domains.element, this.pager.element, this.sides.element, this.extras);
    const sides = Object.entries({ b: "before", a: "after", d: "difference", m: "model", u: "flow" });
    /** @type {Keys} */
    this.keys = {
      ...this.pager.keys,
      ...Object.fromEntries(sides.map(([key, side]) => [key, () => gathers.sides.includes(side) && update({ side })])),
      " ": () => update({ side: gathers.side === "after" ? "before" : "after" }),
      f: fit,
    };
  }

  refresh() {
    const { gathers, pager } = this;
    const anywhere = flow.steps.flatMap(({ domains }) =>
      domains.filter((name) => !["offset", "traces"].includes(name)),
    );
    this.domains.show(view.domain, view.mode === "seabed" ? [view.domain] : [...anywhere, ...currentStep().domains]);
    this.sides.show(gathers.side, gathers.sides.length > 1 && view.mode !== "seabed" ? gathers.sides : []);
    pager.element.hidden = ["section", "traces"].includes(view.domain) || view.mode === "seabed";
    showNumber(pager.field, view.gather);
    pager.count.textContent = gathers.number < 0 ? "" : `${gathers.number + 1} of ${gathers.listing?.keys.length}`;
  }
}

export class DisplayBar {
  /** @param {Gathers} gathers @param {import("./header_graph.js").HeaderGraph} graph */
  constructor(gathers, graph) {
    this.gathers = gathers;
    this.graph = graph;
    const toggleSame = () => update({ same: 1 - view.same });
    const louder = (/** @type {number} */ by) => update({ gain: clamp(view.gain + by, -MOST_DB, MOST_DB) });
    const scales = Object.keys(TRACE_SCALES);

    this.gain = element("input", { type: "range", min: `${-MOST_DB}`, max: `${MOST_DB}`, title: "+ and -" });
    this.gain.addEventListener("input", () => update({ gain: this.gain.valueAsNumber }));
    this.gain.addEventListener("pointerup", () => this.gain.blur());
    this.decibels = element("span");
    this.decibels.style.width = "46px";
    this.power = select("Gain with time", (power) => update({ power: power ? +power : NaN }));
    this.agc = new Switch("agc", "AGC", "G", "ms", Number((AGC_PERIODS * flow.period).toPrecision(1)));
    this.cut = new Switch("cut", "Low cut", "L", "Hz", Number(((LOW_CUT * 1e3) / flow.period).toPrecision(1)));
    this.same = button("Same gain", "One gain for before, after and difference (E)", toggleSame);
    this.style = new Choice(
      [
        ["density", "Density", "W"],
        ["wiggle", "Wiggle", "W"],
      ],
      (style) => update({ style }),
    );
    this.colours = select("Colours", (colours) => update({ colours }));
    this.graphed = select("Header graph", (name) => update({ graph: name }));
    byId("display").append(
      element("label", {}, "Gain", this.gain, this.decibels),
      this.power,
      this.agc.element,
      this.cut.element,
      this.same,
      group(this.style.element, this.colours),
      element("label", { className: "right" }, "Graph", this.graphed),
    );
    /** @type {Keys} */
    this.keys = {
      "+": () => louder(3),
      "=": () => louder(3),
      "-": () => louder(-3),
      g: this.agc.toggle,
      l: this.cut.toggle,
      e: toggleSame,
      w: () => update({ style: view.style === "wiggle" ? "density" : "wiggle" }),
      c: () => update({ colours: scales[(scales.indexOf(view.colours) + 1) % scales.length], style: "density" }),
    };
  }

  refresh() {
    const automatic = Number.isNaN(view.power);
    const chosen = automatic && this.gathers.picture ? ` t^${figure(this.gathers.picture.power)}` : "";
    const named = (/** @type {string[]} */ names) =>
      names.map((name) => /** @type {[string, string]} */ ([name, name]));
    const powers = POWERS.map(
      (power) => /** @type {[string, string]} */ ([`${power}`, power ? `t^${power}` : "No time gain"]),
    );
    fill(this.power, [["", `Auto${chosen}`], ...powers], automatic ? "" : `${view.power}`).disabled = view.agc > 0;
    this.gain.value = `${view.gain}`;
    this.decibels.textContent = `${view.gain > 0 ? "+" : ""}${view.gain} dB`;
    this.agc.refresh();
    this.cut.refresh();
    press(this.same, Boolean(view.same));
    this.same.hidden = !flow.command;
    this.style.show(view.style);
    fill(this.colours, named(Object.keys(TRACE_SCALES)), view.colours).disabled = view.style === "wiggle";
    fill(this.graphed, named(this.graph.names), this.graph.name);
  }
}
