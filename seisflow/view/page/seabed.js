/** Seabed picking: a click snaps to the event, and each further click tracks it from the last. */

import { call } from "./api.js";
import { ORANGE, RED } from "./colours.js";
import { Choice, button, byId, element, faint, press, row, toast } from "./dom.js";
import { FileMode } from "./draft.js";
import { clamp } from "./numbers.js";
import { settle, update, view } from "./state.js";

/** @extends {FileMode<(number | null)[]>} */
export class Seabed extends FileMode {
  hint = "Click the seabed, then further along it   Escape or right-click ends a stretch   Drag pans   Wheel zooms";
  #feature = "envelope";
  #keepLag = true;
  /** @type {[trace: number, time: number][]} the clicks of this stretch */
  #clicks = [];
  #tracking = Promise.resolve();

  /** @param {import("./gathers.js").Gathers} gathers */
  constructor(gathers) {
    super("seabed", "times");
    this.gathers = gathers;
    this.features = new Choice(
      [
        ["envelope", "Envelope", "The strongest point of the wavelet, whatever its phase"],
        ["peak", "Peak"],
        ["trough", "Trough"],
        ["none", "None", "Straight lines between the clicks"],
      ],
      (feature) => {
        this.#feature = feature;
        update();
      },
    );
    this.lag = button("Match the other picks", "", () => {
      this.#keepLag = !this.#keepLag;
      update();
    });
    this.panel = element(
      "div",
      {},
      element("h2", {}, "Seabed"),
      element(
        "p",
        {},
        "Click on the seabed where the line is still right, then beyond the wrong part. The event is tracked between the clicks.",
      ),
      faint("Snap to"),
      row(this.features.element),
      row(this.lag),
      faint(
        "If the other picks all lie a little ahead of the event, as they do where the wavelet's lag was taken off, so will yours.",
      ),
      faint("The line is drawn at the traces' own offset, and saved as zero-offset time."),
    );
    /** @type {import("./toolbars.js").Keys} */
    this.keys = { escape: () => this.#endStretch() };
    /** @type {import("./plot.js").Tool} */
    this.tool = {
      click: ({ x, y }) => void (this.#tracking = this.#tracking.then(() => this.#track(x, y))),
      rightClick: () => this.#endStretch(),
      paint: (context) => this.#paint(context),
    };
  }

  entered() {
    this.#clicks = [];
    this.gathers.release();
    if (view.domain !== this.opened.domain) settle({ left: 0, right: 1 });
  }

  refresh() {
    this.load();
    if (this.opened)
      settle({ step: this.opened.step, domain: this.opened.domain, gather: this.opened.gather, side: "after" });
    this.features.show(this.#feature);
    press(this.lag, this.#keepLag);
    if (!this.panel.isConnected) byId("tool").replaceChildren(this.panel);
  }

  #endStretch() {
    this.#clicks = [];
    this.gathers.plot.draw();
  }

  /** @param {number} x @param {number} time */
  async #track(x, time) {
    const { draft } = this;
    if (!draft) return;
    const trace = clamp(Math.floor(x * draft.value.length), 0, draft.value.length - 1);
    const request = {
      start: this.#clicks.at(-1),
      end: [trace, Math.max(time, 0)],
      feature: this.#feature,
      keep_lag: this.#keepLag,
    };
    try {
      const { first, times, anchor } = await call("seabed/track", { target: draft.target.name, ...request });
      this.#clicks.push([trace, anchor]);
      draft.change(draft.value.map((old, at) => times[at - first] ?? old));
    } catch (error) {
      toast(/** @type {Error} */ (error).message);
    }
  }

  /** @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const [{ plot }, times] = [this.gathers, this.draft?.value];
    if (!times) return;
    const across = (/** @type {number} */ trace) => (trace + 0.5) / times.length;
    const [first, stop] = [
      Math.max(Math.floor(plot.x.from * times.length) - 1, 0),
      Math.ceil(plot.x.to * times.length) + 1,
    ];
    const inView = (/** @type {ArrayLike<number | null>} */ values) =>
      Array.from({ length: stop - first }, (_, at) => [across(first + at), values[first + at] ?? NaN]);
    if (this.draft?.dirty) plot.line(context, inView(this.opened.times), ORANGE, { dash: [4, 3] });
    plot.line(context, inView(times), RED, { edge: true });
    for (const [trace, time] of this.#clicks) plot.dot(context, across(trace), time, RED);
  }
}
