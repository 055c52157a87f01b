/** A picture of a gather as the server sends it: where its traces lie, and what their headers say. */

import { TRACE_SCALES, traceScale } from "./colours.js";
import { figure } from "./dom.js";
import { bounds, clamp, positionIn, roundNumbers } from "./numbers.js";
import { drawImage } from "./raster.js";

/** @typedef {import("./plot.js").Plot} Plot */

/**
 * The traces are every `step`th of the gather's `total`, from `first` on. A header that is constant has one value.
 * @typedef {import("./raster.js").Image & {
 *   first: number, step: number, total: number, extent: [number, number], power: number, level: number, excess: number,
 *   headers: Record<string, Float64Array>, computed: boolean, rehearsed: boolean, vertical: string,
 *   unsigned: boolean}} Picture
 */

/** @type {Record<string, string>} */
export const TITLES = {
  shot: "Shot",
  cdp: "CDP",
  channel: "Channel",
  offset: "Offset",
  offset_m: "Offset (m)",
  section: "Section",
  traces: "All traces",
  shotpoint: "Shotpoint",
  crossline: "Crossline",
  inline: "Inline",
};

/** The headers that may run along the top in each domain, the best first. @type {Record<string, string[]>} */
const ALONG = {
  shot: ["channel", "offset_m"],
  cdp: ["offset_m", "shot"],
  channel: ["shot", "shotpoint"],
  offset: ["cdp", "shot"],
  section: ["cdp", "shotpoint", "shot", "crossline", "inline"],
  traces: [],
};

/** Across a plot, the gather runs from 0 to 1. @param {Picture} picture @param {number} trace among those sent */
export const xOf = ({ first, step, total }, trace) => (first + trace * step + 0.5) / total;

/** @param {Picture} picture @param {number} x */
export const traceAt = ({ first, step, total, count }, x) =>
  clamp(Math.round((x * total - 0.5 - first) / step), 0, count - 1);

/** @param {Picture} picture @param {string} name @param {number} trace */
export function header({ headers }, name, trace) {
  return name in headers ? headers[name][headers[name].length > 1 ? trace : 0] : NaN;
}

/** @param {Picture} picture @param {string} domain */
export const headerAlong = (picture, domain) => ALONG[domain]?.find((name) => picture.headers[name]?.length > 1);

/** At round values of a header that runs one way, and else at round trace numbers. @param {Plot} plot @param {Picture} picture @param {string} [name] */
export function ticksOf(plot, picture, name) {
  const most = plot.width / 70;
  const [left, right] = [traceAt(picture, plot.x.from), traceAt(picture, plot.x.to)];
  const values = name ? Array.from(picture.headers[name].subarray(left, right + 1)) : [];
  const sign = Math.sign(values[values.length - 1] - values[0]);
  if (sign && values.every((value, at) => !at || sign * (value - values[at - 1]) >= 0)) {
    const rising = values.map((value) => sign * value);
    const round = roundNumbers(...bounds(values), most, name === "offset_m" ? 0 : 1);
    const ticks = round.map((value) => ({
      at: xOf(picture, left + positionIn(rising, sign * value)),
      text: figure(value, 10),
    }));
    return sign > 0 ? ticks : ticks.reverse();
  }
  return roundNumbers(plot.x.from * picture.total, plot.x.to * picture.total, most, 1).map((number) => {
    const at = (number - 0.5) / picture.total;
    return { at, text: figure(name ? header(picture, name, traceAt(picture, at)) : number) };
  });
}

/**
 * @param {Plot} plot @param {CanvasRenderingContext2D} context @param {Picture} picture
 * @param {{gain?: number, colours?: string, style?: string, blocky?: boolean}} [display]
 */
export function drawPicture(plot, context, picture, { gain = 0, colours = "grey", style, blocky } = {}) {
  const high = picture.level / 10 ** (gain / 20);
  const across = { first: xOf(picture, 0), spacing: picture.step / picture.total };
  const scale = traceScale(colours);
  drawImage(plot, context, picture, {
    ...across,
    low: picture.unsigned && scale === TRACE_SCALES.grey ? 0 : -high, // the other scales are white at zero already
    high,
    colours: scale,
    wiggle: style === "wiggle",
    blocky,
  });
}

/** The part of a plot that is in view, as the server takes it. @param {Plot} plot */
export function windowOf(plot) {
  plot.measure();
  const pixels = (/** @type {number} */ size) => clamp(Math.round(size * Math.min(devicePixelRatio, 1.5)), 8, 8192);
  return {
    span: [plot.x.from, plot.x.to],
    window_ms: plot.y.whole ? null : [plot.y.from, plot.y.to],
    width: pixels(plot.width),
    height: pixels(plot.height),
  };
}
