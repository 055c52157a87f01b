/** The velocities in colour over the section, with the analyses marked. A click goes to one. */

import { Latest, recall } from "./api.js";
import { BLUE, ORANGE, TRACE_SCALES, VELOCITY_SCALE } from "./colours.js";
import { figure, readout } from "./dom.js";
import { time } from "./gathers.js";
import { bounds, positionIn, roundNumbers, through, valueAt } from "./numbers.js";
import { drawPicture, windowOf } from "./picture.js";
import { INK, Plot } from "./plot.js";
import { flow, view } from "./state.js";

/** @typedef {{cdp: number, picks: number[][]}} VelocityFunction picks are [time in ms, RMS velocity in m/s] */

/** What the colours may show. @type {Record<string, {name: string, title: string, unit: string, colours: Uint32Array}>} */
export const KINDS = {
  rms: { name: "RMS", title: "RMS velocity", unit: "m/s", colours: VELOCITY_SCALE },
  interval: { name: "Interval", title: "Interval velocity", unit: "m/s", colours: VELOCITY_SCALE },
  outliers: {
    name: "Outliers",
    title: "RMS velocity less its neighbours'",
    unit: "%",
    colours: TRACE_SCALES["red-blue"],
  },
};

const NEIGHBOURS = 2; // on each side
const OUTLIER_PCT = 4; // at the ends of the colour scale
const CELL_PIXELS = 3;
const SCALED_FUNCTIONS = 30; // from which the colour scale is set

/** Functions down the screen, so that a drag redoes only its own. @type {WeakMap<number[][], {axis: string, values: number[]}>} */
const sampled = new WeakMap();

/** Dix's velocity of the layer between two picks; NaN if there can be none. @param {number[]} upper @param {number[]} lower */
export const dix = ([t1, v1], [t2, v2]) => Math.sqrt((v2 * v2 * t2 - v1 * v1 * t1) / (t2 - t1));

/** The layers of a function, as [top, bottom, velocity]. @param {number[][]} picks */
export function layersOf(picks) {
  const layers = picks.map((pick, at) => [at ? picks[at - 1][0] : 0, pick[0], at ? dix(picks[at - 1], pick) : pick[1]]);
  return layers.filter(([top, bottom]) => bottom > top);
}

/** The velocity at any time. @param {number[][]} picks @param {string} kind @returns {(time: number) => number} */
function profile(picks, kind) {
  if (kind !== "interval") return through(picks);
  const layers = layersOf(picks);
  return (at) => layers.find(([, bottom]) => at <= bottom)?.[2] ?? picks[picks.length - 1][1];
}

/**
 * Each function's percentage above the median of those around it, in which a steady trend leaves nothing.
 * @param {number[][]} columns velocities at the same times
 */
function outliers(columns) {
  return columns.map((column, at) => {
    const around = columns.slice(Math.max(at - NEIGHBOURS, 0), at + NEIGHBOURS + 1);
    return column.map((velocity, row) => {
      const sorted = around.map((other) => other[row]).sort((a, b) => a - b);
      return 100 * (velocity / valueAt(sorted, (sorted.length - 1) / 2) - 1);
    });
  });
}

/** The velocities at the ends of the colour scale. @param {number[][]} columns */
function usualRange(columns) {
  const skip = Math.ceil(columns.length / SCALED_FUNCTIONS);
  const some = columns.filter((_, at) => at % skip === 0).flat();
  const values = Float32Array.from(some.filter(Number.isFinite)).sort();
  const [low, high] = bounds([0.01, 0.99].map((share) => values[Math.floor(share * values.length)]));
  return [low, Math.max(high, low + 10)];
}

export class VelocityField {
  /** @type {VelocityFunction[]} */
  functions = [];
  /** @type {Set<number>} */
  edited = new Set();
  kind = "rms";
  /** @type {Float64Array} the CDPs along the plot */
  #cdps = new Float64Array(1);
  /** @type {import("./picture.js").Picture | null} */
  #section = null;
  #colours = document.createElement("canvas");
  #scale = [0, 1];
  /** @type {unknown[]} what `#colours` was made from */
  #made = [];
  #wanted = "";

  /** @param {HTMLElement} holder @param {(cdp: number, exactly: boolean) => void} go */
  constructor(holder, go) {
    this.plot = new Plot(holder, { y: time, margins: [36, 10, 8, 6] });
    this.plot.paint = (context) => this.#paint(context);
    this.plot.ticks = () =>
      roundNumbers(this.#cdpAt(this.plot.x.from), this.#cdpAt(this.plot.x.to), this.plot.width / 60, 1).map((cdp) => ({
        at: this.#across(cdp),
        text: figure(cdp),
      }));
    this.plot.tool = { cursor: "pointer", click: ({ x, event }) => go(this.#cdpAt(x), event.shiftKey) };
    this.plot.describe = (point) => {
      if (!point || !this.functions.length) return;
      const [cdp, cdps] = [this.#cdpAt(point.x), this.functions.map((one) => one.cdp)];
      const [position, columns] = [
        positionIn(cdps, cdp),
        this.functions.map(({ picks }) => [profile(picks, this.kind)(point.y)]),
      ];
      const excess = this.kind === "outliers" ? `    ${valueAt(outliers(columns).flat(), position).toFixed(1)} %` : "";
      readout(
        `CDP ${Math.round(cdp)}    ${figure(point.y, 5)} ms    ${Math.round(valueAt(columns.flat(), position))} m/s${excess}`,
      );
    };
    this.loader = new Latest(() => (this.#section = null));
    this.plot.resized = () => this.load();
    for (const range of [this.plot.x, time]) range.watchers.push(() => this.load());
  }

  /** @param {Float64Array} [cdps] those of the gathers, which serve if there is no section */
  load(cdps) {
    if (cdps && !this.#section) this.#cdps = cdps;
    const usable = flow.steps.find(({ label }) => label === flow.section)?.vertical.startsWith("Time");
    if (view.mode !== "velocities" || !usable || !this.plot.measure()) return;
    const request = { step: flow.section, domain: "section", with_headers: false, ...windowOf(this.plot) };
    if (this.#wanted === (this.#wanted = flow.edition + JSON.stringify(request))) return;
    this.loader.run(
      () => Promise.all([recall("gathers", { step: flow.section, domain: "cdp" }), recall("picture", request)]),
      ([listing, section]) => {
        this.#cdps = listing.keys;
        this.#section = section;
        this.plot.draw();
      },
    );
  }

  /** @param {number} cdp */
  #across = (cdp) => (positionIn(this.#cdps, cdp) + 0.5) / this.#cdps.length;

  /** @param {number} x */
  #cdpAt = (x) => valueAt(this.#cdps, x * this.#cdps.length - 0.5);

  #colour() {
    const { plot, functions, kind } = this;
    const inputs = [functions, kind, this.#cdps, plot.x.from, plot.x.to, time.from, time.to, plot.width, plot.height];
    if (inputs.every((input, at) => input === this.#made[at])) return;
    this.#made = inputs;
    const [width, height] = [plot.width, plot.height].map((size) => Math.ceil(size / CELL_PIXELS));
    const times = Array.from({ length: height }, (_, row) => time.from + ((row + 0.5) / height) * time.length);
    const axis = `${kind} ${time.from} ${time.to} ${height}`;
    const velocities = functions.map(({ picks }) => {
      if (sampled.get(picks)?.axis !== axis) sampled.set(picks, { axis, values: times.map(profile(picks, kind)) });
      return sampled.get(picks)?.values ?? [];
    });
    const columns = kind === "outliers" ? outliers(velocities) : velocities;
    this.#scale = kind === "outliers" ? [-OUTLIER_PCT, OUTLIER_PCT] : usualRange(columns);
    const [cdps, [low], { colours }] = [functions.map(({ cdp }) => cdp), this.#scale, KINDS[kind]];
    const picture = new ImageData(width, height);
    const [pixels, shades] = [new Uint32Array(picture.data.buffer), 255 / (this.#scale[1] - low)];
    for (let column = 0; column < width; column++) {
      const position = positionIn(cdps, this.#cdpAt(plot.x.from + ((column + 0.5) / width) * plot.x.length));
      const [left, right, weight] = [columns[Math.floor(position)], columns[Math.ceil(position)], position % 1];
      for (let row = 0; row < height; row++) {
        const shade = Math.min(Math.max((left[row] + weight * (right[row] - left[row]) - low) * shades, 0), 255);
        pixels[row * width + column] = Number.isNaN(shade) ? 0 : colours[shade | 0];
      }
    }
    Object.assign(this.#colours, { width, height }).getContext("2d")?.putImageData(picture, 0, 0);
  }

  /** @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const { plot } = this;
    if (this.#section) drawPicture(plot, context, this.#section);
    if (this.functions.length) {
      this.#colour();
      context.globalAlpha = this.#section ? 0.5 : 1;
      context.drawImage(this.#colours, plot.left, plot.top, plot.width, plot.height);
      context.globalAlpha = 1;
      this.#paintScale(context);
    } else if (!this.#section) {
      Object.assign(context, { fillStyle: INK, textAlign: "center" });
      context.fillText("The velocity field appears here as you pick.", plot.left + plot.width / 2, plot.top + 40);
    }
    for (const { cdp } of this.functions) {
      const px = plot.px(this.#across(cdp));
      context.fillStyle = this.edited.has(cdp) ? ORANGE : INK;
      context.fill(new Path2D(`M${px - 4} ${plot.top}h8l-4 8z`));
    }
    plot.line(
      context,
      [time.from, time.to].map((at) => [this.#across(view.cdp), at]),
      BLUE,
      { edge: true },
    );
  }

  /** @param {CanvasRenderingContext2D} context */
  #paintScale(context) {
    const [left, top, bytes] = [
      this.plot.left + this.plot.width - 146,
      this.plot.top + this.plot.height - 36,
      new Uint8Array(KINDS[this.kind].colours.buffer),
    ];
    Object.assign(context, { fillStyle: "#fffd" }).fillRect(left - 6, top - 4, 146, 34);
    for (let at = 0; at < 128; at++) {
      context.fillStyle = `rgb(${bytes.subarray(8 * at, 8 * at + 3).join(" ")})`;
      context.fillRect(left + at * (134 / 128), top, 2, 10);
    }
    Object.assign(context, { fillStyle: INK, textBaseline: "top", textAlign: "left" }).fillText(
      `${Math.round(this.#scale[0])}`,
      left,
      top + 14,
    );
    Object.assign(context, { textAlign: "right" }).fillText(
      `${Math.round(this.#scale[1])} ${KINDS[this.kind].unit}`,
      left + 135,
      top + 14,
    );
  }
}
