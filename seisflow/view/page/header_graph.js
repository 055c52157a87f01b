/** A header, or the traces' strength, drawn above them. */

import { BLUE } from "./colours.js";
import { byId, figure, readout } from "./dom.js";
import { bounds } from "./numbers.js";
import { header, traceAt, xOf } from "./picture.js";
import { INK, Plot } from "./plot.js";
import { view } from "./state.js";

const STRENGTH = "rms amplitude";

export class HeaderGraph {
  /** @type {number[][]} */
  #points = [];

  /** @param {import("./gathers.js").Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    this.plot = new Plot(byId("graph"), { x: gathers.plot.x, margins: [8, 10, 5, 60], upward: true, fixed: true });
    this.plot.paint = (context) => {
      this.plot.line(context, this.#points, BLUE, { width: 1.2 });
      if (this.#points.length) this.plot.legend(context, [[this.name, INK]]);
    };
    this.plot.describe = (point) => {
      const value = point && gathers.picture && this.#points[traceAt(gathers.picture, point.x)]?.[1];
      if (typeof value === "number") readout(`${this.name} ${figure(value, 9)}`);
    };
  }

  get names() {
    return [STRENGTH, ...Object.keys(this.gathers.picture?.headers ?? {}).sort()];
  }

  get name() {
    if (this.names.includes(view.graph)) return view.graph;
    const usual =
      view.mode === "edits" ? [] : ["shot", "cdp"].includes(view.domain) ? ["offset_m"] : ["fold", "wbt_ms"];
    const varies = (/** @type {string} */ name) => (this.gathers.picture?.headers[name]?.length ?? 0) > 1;
    return usual.find((name) => varies(name) && name !== this.gathers.along) ?? STRENGTH;
  }

  refresh() {
    const { picture } = this.gathers;
    const { name, plot } = this;
    this.#points = Array.from({ length: picture?.count ?? 0 }, (_, trace) => {
      if (!picture) return [];
      const samples = picture.samples.subarray(trace * picture.length, (trace + 1) * picture.length);
      return [xOf(picture, trace), name === STRENGTH ? rms(samples) : header(picture, name, trace)];
    });
    const [low, high] = bounds(this.#points.map((point) => point[1]));
    const room = 0.1 * (high - low) || 1;
    if (picture) plot.y.limit(low - room, high + room);
    plot.draw();
  }
}

/** @param {Float32Array} samples */
function rms(samples) {
  let total = 0;
  for (let at = 0; at < samples.length; at++) total += samples[at] * samples[at];
  return Math.sqrt(total / samples.length);
}
