/** The pictures of one velocity analysis: semblance, interval velocity, the corrected gather and a short stack. */

import { Latest, call, recall } from "./api.js";
import { BLUE, GREEN, GREY, RED, STRENGTH_SCALE, traceScale } from "./colours.js";
import { Note, byId, element, figure, readout } from "./dom.js";
import { time } from "./gathers.js";
import { bounds, clamp, positionIn, roundNumbers } from "./numbers.js";
import { windowOf } from "./picture.js";
import { INK, Plot, Range } from "./plot.js";
import { drawImage, sampleAt } from "./raster.js";
import { flow, view } from "./state.js";
import { layersOf } from "./velocity_field.js";

/**
 * @typedef {import("./raster.js").Image} Image
 * @typedef {Image & {positions: Float64Array}} Traces
 * @typedef {{picks: number[][], own: boolean, automatic?: number[][], previous?: number[][], next?: number[][]}} Curves
 */

const [SLOWEST, FASTEST] = [300, 8000];
const SLOWEST_LAYER = 1350; // m/s: nothing under the sea is slower, but for gas
const PURPLE = "#8a4fd1";

/** @param {number} share of the width */
export function column(share) {
  const holder = byId("velocity-panels").appendChild(element("div"));
  holder.style.flex = `${share} 1 0`;
  return holder;
}

export class VelocityPanels {
  /** @type {Curves} */
  curves = { picks: [], own: false };
  /** @type {number} the pick under the cursor */
  held = -1;
  dragging = false;
  /** @type {(Image & {velocities: number[], extent: [number, number], peak?: number}) | null} */
  #semblance = null;
  /** @type {{gather: Traces, stack: Traces, level: number} | null} */
  #moveout = null;
  #wanted = { semblance: "", moveout: "" };
  #cursor = NaN;

  /** @param {() => void} reload */
  constructor(reload) {
    const inner = /** @type {import("./plot.js").Options} */ ({ y: time, margins: [36, 6, 8, 6] });
    this.semblance = new Plot(column(31), { x: new Range(SLOWEST, FASTEST), y: time, margins: [36, 6, 8, 56] });
    this.layers = new Plot(column(10), inner);
    this.gather = new Plot(column(18), inner);
    this.stack = new Plot(column(9), inner);
    this.plots = [this.semblance, this.layers, this.gather, this.stack];
    Object.assign(this.semblance, { yLabel: "Time (ms)", resized: reload });
    this.semblance.x.shortest = 20;
    this.layers.xLabel = "Interval (m/s)";
    this.stack.xLabel = "Stack  ·  CDP";
    this.semblance.paint = (context) => this.#paintSemblance(context);
    this.layers.paint = (context) => this.#paintLayers(context);
    for (const name of /** @type {const} */ (["gather", "stack"])) {
      this[name].paint = (/** @type {CanvasRenderingContext2D} */ context) => this.#paintTraces(context, name);
      this[name].ticks = () => this.#ticks(name);
    }
    for (const plot of this.plots) plot.describe = (point) => this.#describe(plot, point);
    for (const range of [this.semblance.x, time]) range.watchers.push(reload);
    this.note = new Note(byId("velocity-panels"));
    const fail = (/** @type {import("./api.js").ApiError} */ error) => error.status && this.fail(error);
    this.loaders = {
      semblance: new Latest(fail, byId("velocity-panels")),
      moveout: new Latest(fail, this.gather.holder),
    };
  }

  /** @param {Error} error */
  fail(error) {
    this.#semblance = this.#moveout = null;
    this.#wanted = { semblance: "", moveout: "" };
    this.note.show(error);
    this.draw();
  }

  /** Sets the velocity axes to suit the line's picks. @param {import("./velocity_field.js").VelocityFunction[]} functions */
  fit(functions) {
    const shallow = flow.period < 8; // a sparker or a boomer sees only soft sediments
    const [low, high] = functions.length
      ? bounds(functions.flatMap(({ picks }) => picks.map((pick) => pick[1])))
      : [1500, shallow ? 2000 : 3500];
    const room = Math.max(0.25 * (high - low), 150);
    this.semblance.x.home = [low - Math.min(room, 250), high + room];
    this.semblance.x.reset();
    const layers = functions.flatMap(({ picks }) => layersOf(picks).map((layer) => layer[2])).filter(Number.isFinite);
    const fastest = layers.sort((a, b) => a - b)[Math.floor(0.98 * layers.length)] ?? high + (high - low) / 2;
    this.layers.x.limit(low - Math.min(room, 250), fastest + 1.5 * room);
  }

  /** @param {object} analysis which one, and its settings @param {boolean} corrected @param {number} [next] the CDP to prepare */
  load(analysis, corrected, next) {
    const { window_ms, height } = windowOf(this.semblance);
    const semblance = { ...analysis, window_ms, height, velocities: [this.semblance.x.from, this.semblance.x.to] };
    const moveout = { ...analysis, window_ms, height, picks: corrected ? this.curves.picks : [] };
    if (this.#isNew("moveout", moveout)) {
      this.loaders.moveout.run(
        () => call("velocities/moveout", moveout),
        (result) => {
          this.#moveout = result;
          this.gather.xLabel = `${moveout.picks.length ? "Corrected" : "Uncorrected"}  ·  Offset (m)`;
          this.gather.draw();
          this.stack.draw();
        },
      );
    }
    if (!this.#isNew("semblance", semblance)) return;
    this.loaders.semblance.run(
      () => recall("velocities/semblance", semblance),
      (result) => {
        this.#semblance = result;
        this.semblance.xLabel = `Semblance${result.step === "input" ? "" : ` after ${result.step}`}  ·  RMS velocity (m/s)`;
        this.note.show(null);
        time.limit(result.extent[0], result.extent[1]);
        this.draw();
        const wanted = this.#wanted.semblance;
        if (next !== undefined)
          setTimeout(
            () => wanted === this.#wanted.semblance && recall("velocities/semblance", { ...semblance, cdp: next }),
            300,
          );
      },
    );
  }

  /** In a drag the gather and the stack wait for their new samples. */
  draw() {
    for (const plot of this.dragging ? [this.semblance, this.layers] : this.plots) plot.draw();
  }

  /** @param {"semblance" | "moveout"} name @param {object} request */
  #isNew(name, request) {
    const [before, now] = [this.#wanted[name], flow.edition + JSON.stringify(request)];
    this.#wanted[name] = now;
    return now !== before;
  }

  /** @param {Plot} plot @param {import("./plot.js").Point | null} point */
  #describe(plot, point) {
    this.#cursor = point?.y ?? NaN;
    this.draw();
    if (!point) return readout("");
    const image = this.#semblance;
    const layer = layersOf(this.curves.picks).find(([, bottom]) => point.y <= bottom);
    const parts = [`${figure(point.y, 5)} ms`];
    if (plot === this.semblance && image) {
      const trial = Math.round(positionIn(image.velocities, point.x) * (image.count - 1));
      parts.push(`${Math.round(point.x)} m/s`, `semblance ${sampleAt(image, trial, point.y).toFixed(2)}`);
    }
    if (layer)
      parts.push(
        Number.isNaN(layer[2]) ? "no layer can give these picks" : `interval velocity ${Math.round(layer[2])} m/s`,
      );
    readout(parts.join("    "));
  }

  /** @param {CanvasRenderingContext2D} context */
  #paintSemblance(context) {
    const [plot, image, { picks, own, automatic, previous, next }] = [this.semblance, this.#semblance, this.curves];
    if (image) {
      const [first, last] = image.velocities;
      image.peak ??= Math.max(bounds(image.samples)[1], 0.2);
      drawImage(plot, context, image, {
        first,
        spacing: (last - first) / (image.count - 1),
        low: 0,
        high: image.peak,
        colours: STRENGTH_SCALE,
      });
    }
    const curve = (/** @type {number[][]} */ points) =>
      [[time.low, points[0][1]], ...points, [time.high, points[points.length - 1][1]]].map(([at, velocity]) => [
        velocity,
        at,
      ]);
    const others = /** @type {const} */ ([
      ["previous", previous, GREEN, []],
      ["next", next, PURPLE, []],
      ["automatic", automatic, INK, [3, 3]],
    ]);
    for (const [, points, colour, dash] of others)
      if (points) plot.line(context, curve(points), colour, { width: 1, dash: [...dash] });
    if (!picks.length) return;
    plot.line(context, curve(picks), BLUE, { width: 2, edge: true, dash: own ? [] : [6, 4] });
    if (own)
      picks.forEach(([at, velocity], number) =>
        plot.dot(context, velocity, at, BLUE, number === this.held ? 6.5 : 4.5),
      );
    const entries = others.filter(([, points]) => points).map(([name, , colour]) => [name, colour]);
    plot.legend(context, [[own ? "picks" : "interpolated", BLUE], ...entries]);
  }

  /** @param {CanvasRenderingContext2D} context */
  #paintLayers(context) {
    const [plot, { picks, previous, next }] = [this.layers, this.curves];
    const stairs = (/** @type {number[][]} */ points) =>
      layersOf(points).flatMap(([top, bottom, velocity]) =>
        [top, bottom].map((at) => [clamp(velocity, plot.x.low, plot.x.high), at]),
      );
    for (const [top, bottom, velocity] of layersOf(picks)) {
      context.fillStyle = `${RED}30`;
      if (!(velocity >= SLOWEST_LAYER))
        context.fillRect(plot.left, plot.py(top), plot.width, plot.py(bottom) - plot.py(top));
    }
    if (previous) plot.line(context, stairs(previous), GREEN, { width: 0.8 });
    if (next) plot.line(context, stairs(next), PURPLE, { width: 0.8 });
    plot.line(context, stairs(picks), BLUE, { width: 2 });
    this.#paintCursor(context, plot, GREY);
  }

  /** @param {CanvasRenderingContext2D} context @param {"gather" | "stack"} name */
  #paintTraces(context, name) {
    if (!this.#moveout) return;
    const [image, high] = [this.#moveout[name], this.#moveout.level / 10 ** (view.gain / 20)];
    const across = { first: 0.5 / image.count, spacing: 1 / image.count };
    const colours = traceScale(view.colours);
    drawImage(this[name], context, image, { ...across, low: -high, high, colours, wiggle: view.style === "wiggle" });
    this.#paintCursor(context, this[name], RED);
  }

  /** A level line to judge flatness by. @param {CanvasRenderingContext2D} context @param {Plot} plot @param {string} colour */
  #paintCursor(context, plot, colour) {
    plot.line(
      context,
      [
        [plot.x.from, this.#cursor],
        [plot.x.to, this.#cursor],
      ],
      colour,
      { width: 1 },
    );
  }

  /** @param {"gather" | "stack"} name */
  #ticks(name) {
    const positions = this.#moveout?.[name].positions ?? new Float64Array();
    return roundNumbers(...bounds(positions), this[name].width / 40, name === "stack" ? 1 : 0).map((value) => ({
      at: (positionIn(positions, value) + 0.5) / positions.length,
      text: figure(value),
    }));
  }
}
