/** The mode for looking: pan, zoom to a box or analyse one, and try a step's parameters. */

import { Analysis } from "./analysis.js";
import { ORANGE } from "./colours.js";
import { Choice, ask, button, byId, definitions, element, figure, press } from "./dom.js";
import { Form } from "./form.js";
import { clamp } from "./numbers.js";
import { header, traceAt } from "./picture.js";
import { flow, update, view } from "./state.js";

/** @typedef {import("./plot.js").Point} Point */

export class Look {
  hint = "← → gather   ↑ ↓ step   Space before/after   Wheel zoom   Shift-drag analyse   ? keys";
  #drag = "pan";
  #formOpen = true;
  #across = 0.5; // where the cursor was last
  /** @type {import("./analysis.js").Box | null} the box that is being drawn */
  #band = null;

  /** @param {import("./gathers.js").Gathers} gathers @param {HTMLElement} bar */
  constructor(gathers, bar) {
    this.gathers = gathers;
    this.form = new Form(gathers);
    this.analysis = new Analysis(gathers, () => this.#analyse(null));
    gathers.watchers.push(() => view.mode === "look" && this.analysis.refresh());
    this.drags = new Choice(
      [
        ["pan", "Pan", "A drag moves the picture"],
        ["zoom", "Zoom", "Drag a box to zoom to (Z)"],
        ["analyse", "Analyse", "Drag a box for its spectrum, f-k plot and autocorrelation (S, or Shift-drag)"],
      ],
      (drag) => this.#choose(drag),
    );
    this.opener = button("Parameters", "Show or hide the step's parameters (P)", () => this.#toggleForm());
    bar.prepend(this.drags.element);
    bar.append(this.opener);
    /** @type {import("./toolbars.js").Keys} */
    this.keys = {
      z: () => this.#choose(this.#drag === "zoom" ? "pan" : "zoom"),
      s: () => this.#choose(this.#drag === "analyse" ? "pan" : "analyse"),
      p: () => this.#toggleForm(),
      h: () => this.#listHeaders(),
      escape: () => this.#analyse(null),
    };
    /** @type {import("./plot.js").Tool} */
    this.tool = {
      press: (point) => (this.#drag !== "pan" || point.event.shiftKey ? this.#box(point) : undefined),
      hover: (point) => (this.#across = point?.x ?? this.#across),
      doubleClick: (point) => this.#openGatherAt(point),
      paint: (context) => this.#paint(context),
    };
  }

  /** Shows this mode's controls, or hides them in another. */
  refresh() {
    const active = view.mode === "look";
    this.drags.show(this.#drag, active ? undefined : []);
    this.opener.hidden = !active || !flow.command;
    byId("analysis").hidden = !active || !this.analysis.box;
    byId("form").hidden = this.opener.hidden || !this.#formOpen || !byId("analysis").hidden;
    press(this.opener, !byId("form").hidden);
    this.form.refresh();
  }

  /** @param {string} drag */
  #choose(drag) {
    this.#drag = drag;
    update();
  }

  #listHeaders() {
    const { picture } = this.gathers;
    if (!picture) return;
    const trace = traceAt(picture, this.#across);
    const names = Object.keys(picture.headers).sort();
    const list = definitions(names.map((name) => [name, figure(header(picture, name, trace), 12)]));
    ask([element("h2", {}, `Trace ${picture.first + trace * picture.step + 1} of ${picture.total}`), list], ["Close"]);
  }

  #toggleForm() {
    this.#formOpen = byId("form").hidden;
    this.#analyse(null);
  }

  /** @param {import("./analysis.js").Box | null} box */
  #analyse(box) {
    this.analysis.box = box;
    update();
    this.analysis.refresh();
  }

  /** @param {Point} start @returns {import("./plot.js").Drag} */
  #box(start) {
    const { plot } = this.gathers;
    const between = (/** @type {import("./plot.js").Range} */ range, /** @type {number[]} */ ends) =>
      ends.map((end) => clamp(end, range.from, range.to)).sort((a, b) => a - b);
    return {
      move: ({ x, y }) => {
        this.#band = { span: between(plot.x, [start.x, x]), window_ms: between(plot.y, [start.y, y]) };
        plot.draw();
      },
      end: () => {
        const box = this.#band;
        this.#band = null;
        if (!box) return;
        if (this.#drag !== "zoom" || start.event.shiftKey) return this.#analyse(box);
        plot.x.set(box.span[0], box.span[1]);
        plot.y.set(box.window_ms[0], box.window_ms[1]);
      },
    };
  }

  /** On a section, the gather under the cursor; on a gather, the crossing one. @param {Point} point */
  #openGatherAt({ x }) {
    const { picture } = this.gathers;
    const domains = ["shot", "section", "offset"].includes(view.domain) ? ["cdp", "shot"] : ["shot", "cdp"];
    const domain = domains.find((name) => name !== view.domain && picture?.headers[name]);
    if (picture && domain) this.gathers.reach(domain, header(picture, domain, traceAt(picture, x)));
  }

  /** @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const box = this.#band ?? this.analysis.box;
    if (!box) return;
    const [[left, right], [top, bottom]] = [box.span, box.window_ms];
    const corners = [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
      [left, top],
    ];
    this.gathers.plot.line(context, corners, ORANGE, { width: 2, edge: true });
  }
}
