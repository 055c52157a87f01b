/** A canvas with axes, zoom and pan. What it shows and what the left button does are up to its owner. */

import { cleared, element, figure } from "./dom.js";
import { clamp, least, roundNumbers } from "./numbers.js";

export const INK = "#1d2630";
export const FONT = "11px system-ui, sans-serif";
const DRAG_PIXELS = 3;
const GRAB_PIXELS = 10;
const DEEPEST_ZOOM = 1e-9;

/** The visible part of an axis. Plots that share one move together. */
export class Range {
  /** @type {(() => void)[]} */
  watchers = [];
  known = false; // whether any data has set its limits

  constructor(low = 0, high = 1) {
    this.low = low;
    this.high = high;
    this.from = low;
    this.to = high;
    /** @type {[number, number] | null} where `reset` goes, if not to the limits */
    this.home = null;
    this.shortest = 0;
  }

  get length() {
    return this.to - this.from;
  }

  get whole() {
    return this.from <= this.low && this.to >= this.high;
  }

  /** New limits. A range that showed everything still does. @param {number} low @param {number} high */
  limit(low, high) {
    this.known = true;
    if (low === this.low && high === this.high) return;
    const whole = this.whole;
    this.low = low;
    this.high = high;
    this.set(whole ? low : this.from, whole ? high : this.to);
  }

  /** @param {number} from @param {number} to */
  set(from, to) {
    const full = this.high - this.low;
    const length = Math.min(Math.max(Math.abs(to - from), this.shortest, full * DEEPEST_ZOOM), full);
    const start = length === full ? this.low : clamp(Math.min(from, to), this.low, this.high - length);
    const end = length === full ? this.high : start + length;
    if (start === this.from && end === this.to) return;
    this.from = start;
    this.to = end;
    for (const watcher of this.watchers) watcher();
  }

  /** @param {number} about @param {number} factor */
  zoom(about, factor) {
    if (factor < 1 && this.length <= this.shortest * 1.001) return;
    this.set(about + (this.from - about) * factor, about + (this.to - about) * factor);
  }

  reset() {
    this.set(...(this.home ?? /** @type {[number, number]} */ ([this.low, this.high])));
  }
}

/**
 * @typedef {{x: number, y: number, px: number, py: number, event: MouseEvent}} Point in the axes' units and in pixels
 * @typedef {{move?: (point: Point) => void, end?: (point: Point, moved: boolean) => void}} Drag
 * @typedef {{at: number, text: string}} Tick
 *
 * @typedef {object} Tool
 * @property {(point: Point) => Drag | void} [press] the left button; with no drag returned, it pans
 * @property {(point: Point) => void} [click] a press that did not pan
 * @property {(point: Point) => void} [rightClick]
 * @property {(point: Point) => void} [doubleClick]
 * @property {(point: Point | null) => void} [hover]
 * @property {(context: CanvasRenderingContext2D) => void} [paint]
 * @property {string} [cursor]
 *
 * @typedef {object} Options
 * @property {Range} [x]
 * @property {Range} [y]
 * @property {[top: number, right: number, bottom: number, left: number]} [margins] axes are drawn in the top and left ones
 * @property {boolean} [upward] whether y rises up the screen
 * @property {boolean} [fixed] no zoom or pan
 */

export class Plot {
  /** @type {(context: CanvasRenderingContext2D) => void} */
  paint = () => {};
  /** @type {(() => Tick[]) | null} */
  ticks = null;
  /** @type {Tool} */
  tool = {};
  /** @type {(point: Point | null) => void} */
  describe = () => {};
  resized = () => {};
  xLabel = "";
  yLabel = "";
  width = 0;
  height = 0;
  #scheduled = false;

  /** @param {HTMLElement} holder @param {Options} [options] */
  constructor(
    holder,
    { x = new Range(), y = new Range(), margins = [36, 10, 8, 60], upward = false, fixed = false } = {},
  ) {
    this.x = x;
    this.y = y;
    this.margins = margins;
    this.upward = upward;
    this.fixed = fixed;
    this.top = margins[0];
    this.left = margins[3];
    this.holder = holder;
    holder.classList.add("plot");
    this.canvas = holder.appendChild(element("canvas"));
    for (const range of [x, y]) range.watchers.push(() => this.draw());
    new ResizeObserver(() => {
      if (!this.measure()) return;
      this.draw();
      this.resized();
    }).observe(holder);
    this.#listen();
  }

  /** Takes the size of the area within the axes from the page. False while the plot is hidden. */
  measure() {
    const [top, right, bottom, left] = this.margins;
    if (!this.holder.clientWidth) return false;
    this.width = Math.max(this.holder.clientWidth - left - right, 8);
    this.height = Math.max(this.holder.clientHeight - top - bottom, 8);
    return true;
  }

  /** @param {number} x */
  px = (x) => this.left + ((x - this.x.from) / this.x.length) * this.width;

  /** @param {number} y */
  py = (y) => this.top + ((this.upward ? this.y.to - y : y - this.y.from) / this.y.length) * this.height;

  /** @param {MouseEvent} event @returns {Point} */
  point(event) {
    const corner = this.canvas.getBoundingClientRect();
    const [px, py] = [event.clientX - corner.left, event.clientY - corner.top];
    const down = ((py - this.top) / this.height) * this.y.length;
    const x = this.x.from + ((px - this.left) / this.width) * this.x.length;
    return { x, y: this.upward ? this.y.to - down : this.y.from + down, px, py, event };
  }

  /** @param {Point} point */
  holds = ({ px, py }) =>
    px >= this.left && px <= this.left + this.width && py >= this.top && py <= this.top + this.height;

  /** Which of some places, as [x, y], the cursor is near enough to grab; or -1. @param {number[][]} places @param {Point} point */
  grabbed(places, { px, py }) {
    return least(places.length, (at) => {
      const [x, y] = places[at];
      const distance = Math.hypot(this.px(x) - px, this.py(y) - py);
      return distance < GRAB_PIXELS ? distance : Infinity;
    });
  }

  draw() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    requestAnimationFrame(() => {
      this.#scheduled = false;
      if (this.measure()) this.#render();
    });
  }

  /**
   * A line with a pale edge, so that it shows on any picture. A point that is not finite leaves a gap.
   * @param {CanvasRenderingContext2D} context @param {number[][]} points @param {string} colour
   * @param {{width?: number, dash?: number[], edge?: boolean}} [style]
   */
  line(context, points, colour, { width = 1.5, dash = [], edge = false } = {}) {
    const path = new Path2D();
    let joined = false;
    for (const [x, y] of points) {
      const finite = Number.isFinite(x) && Number.isFinite(y);
      if (finite) path[joined ? "lineTo" : "moveTo"](this.px(x), this.py(y));
      joined = finite;
    }
    context.save();
    context.lineJoin = "round";
    if (edge) Object.assign(context, { strokeStyle: "#fffb", lineWidth: width + 2 }).stroke(path);
    context.setLineDash(dash);
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke(path);
    context.restore();
  }

  /** @param {CanvasRenderingContext2D} context @param {number} x @param {number} y @param {string} colour */
  dot(context, x, y, colour, radius = 4) {
    context.beginPath();
    context.arc(this.px(x), this.py(y), radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1.5 }).fill();
    context.stroke();
  }

  /** Names and colours in the top right corner. @param {CanvasRenderingContext2D} context @param {string[][]} entries */
  legend(context, entries, top = this.top + 4) {
    const width = Math.max(...entries.map(([text]) => context.measureText(text).width)) + 10;
    const left = this.left + this.width - width - 4;
    context.fillStyle = "#fffd";
    context.fillRect(left, top, width, 14 * entries.length + 4);
    Object.assign(context, { textAlign: "left", textBaseline: "top" });
    entries.forEach(([text, colour], index) => {
      Object.assign(context, { fillStyle: colour }).fillText(text, left + 5, top + 4 + 14 * index);
    });
  }

  #render() {
    const { canvas, holder } = this;
    const [width, height] = [holder.clientWidth, holder.clientHeight].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    const context = cleared(canvas, width, height);
    context.scale(canvas.width / holder.clientWidth, canvas.height / holder.clientHeight);
    context.font = FONT;
    context.save();
    context.beginPath();
    context.rect(this.left, this.top, this.width, this.height);
    context.clip();
    this.paint(context);
    this.tool.paint?.(context);
    context.restore();
    Object.assign(context, { fillStyle: INK, strokeStyle: "#8893a1", lineWidth: 1 });
    if (this.left) context.strokeRect(this.left - 0.5, this.top - 0.5, this.width + 1, this.height + 1);
    if (this.top > 20) this.#topAxis(context);
    if (this.left > 20 && this.y.known) this.#leftAxis(context);
  }

  /** @param {Range} range @param {number} most */
  static evenTicks = (range, most) => roundNumbers(range.from, range.to, most).map((at) => ({ at, text: figure(at) }));

  /** @param {CanvasRenderingContext2D} context */
  #topAxis(context) {
    Object.assign(context, { textAlign: "center", textBaseline: "bottom" });
    let free = 0;
    for (const { at, text } of this.ticks?.() ?? Plot.evenTicks(this.x, this.width / 45)) {
      const [px, half] = [Math.round(this.px(at)), context.measureText(text).width / 2];
      if (px < this.left || px > this.left + this.width) continue;
      context.fillRect(px, this.top - 4, 1, 4);
      if (px - half < free || px + half > this.holder.clientWidth) continue;
      context.fillText(text, px, this.top - 5);
      free = px + half + 6;
    }
    context.font = `600 ${FONT}`;
    context.fillText(this.xLabel, this.left + this.width / 2, this.top - 20, this.width + 8);
  }

  /** @param {CanvasRenderingContext2D} context */
  #leftAxis(context) {
    Object.assign(context, { font: FONT, textAlign: "right", textBaseline: "middle" });
    for (const { at, text } of Plot.evenTicks(this.y, Math.max(this.height / 40, 3))) {
      context.fillRect(this.left - 4, Math.round(this.py(at)), 4, 1);
      context.fillText(text, this.left - 6, this.py(at), this.left - 8);
    }
    context.translate(3, this.top + this.height / 2);
    context.rotate(-Math.PI / 2);
    Object.assign(context, { font: `600 ${FONT}`, textAlign: "center", textBaseline: "top" }).fillText(
      this.yLabel,
      0,
      0,
    );
  }

  #listen() {
    const { canvas } = this;
    const hover = (/** @type {Point | null} */ point) => {
      const inside = point && this.holds(point) ? point : null;
      this.tool.hover?.(inside);
      this.describe(inside);
      canvas.style.cursor = inside ? (this.tool.cursor ?? "crosshair") : "default";
    };
    canvas.addEventListener("pointermove", (event) => hover(this.point(event)));
    canvas.addEventListener("pointerleave", () => hover(null));
    canvas.addEventListener("pointerdown", (event) => this.#press(this.point(event)));
    canvas.addEventListener("dblclick", (event) => this.tool.doubleClick?.(this.point(event)));
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    if (!this.fixed) canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  /** Over an axis, or with Shift or Alt, only one direction zooms. @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const point = this.point(event);
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    const factor = Math.exp(clamp(pixels, -200, 200) * (event.ctrlKey ? 0.01 : 0.002)); // Ctrl is a pinch
    if (point.px >= this.left && !event.altKey) this.x.zoom(point.x, factor);
    if (point.py >= this.top && !event.shiftKey) this.y.zoom(point.y, factor);
  }

  /** @param {Point} start @returns {Drag} */
  #pan(start) {
    const { button } = start.event;
    return {
      move: (point) => {
        if (this.fixed) return;
        this.x.set(this.x.from + start.x - point.x, this.x.to + start.x - point.x);
        this.y.set(this.y.from + start.y - point.y, this.y.to + start.y - point.y);
      },
      end: (_, moved) => {
        if (!moved && this.holds(start) && button !== 1) this.tool[button ? "rightClick" : "click"]?.(start);
      },
    };
  }

  /** @param {Point} start */
  #press(start) {
    const { canvas } = this;
    const event = /** @type {PointerEvent} */ (start.event);
    const drag = (event.button === 0 && this.holds(start) && this.tool.press?.(start)) || this.#pan(start);
    const over = new AbortController();
    let moved = false;
    const move = (/** @type {PointerEvent} */ next) => {
      const point = this.point(next);
      moved ||= Math.hypot(point.px - start.px, point.py - start.py) > DRAG_PIXELS;
      if (moved) drag.move?.(point);
    };
    const end = (/** @type {PointerEvent} */ last) => {
      over.abort();
      drag.end?.(this.point(last), moved);
    };
    canvas.setPointerCapture(event.pointerId);
    canvas.addEventListener("pointermove", move, { signal: over.signal });
    canvas.addEventListener("pointerup", end, { signal: over.signal });
    canvas.addEventListener("pointercancel", end, { signal: over.signal });
  }
}
