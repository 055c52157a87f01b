/** Draws samples on a plot, as variable density or as wiggles. */

import { cleared, element } from "./dom.js";
import { clamp } from "./numbers.js";

/** @typedef {import("./plot.js").Plot} Plot */

/**
 * @typedef {object} Image
 * @property {Float32Array} samples `count` traces of `length` samples
 * @property {number} count
 * @property {number} length
 * @property {number} start the time of the first sample
 * @property {number} interval
 * @property {Float32Array} [gain] one row for all the traces, or one for each
 *
 * @typedef {object} Placing
 * @property {number} first the x of the first trace
 * @property {number} spacing
 * @property {number} low the value at one end of the colour scale
 * @property {number} high
 * @property {Uint32Array} colours
 * @property {boolean} [wiggle]
 * @property {boolean} [blocky] never blends neighbouring traces
 */

const WIGGLE_PIXELS = 5; // the closest that wiggles are drawn
const WIGGLE_SWING = 1.2; // traces, at full scale
const WIGGLE_CLIP = 1.6;
const BLENDED_PIXELS = 4; // wider traces are drawn apart

/** @type {WeakMap<Plot, {image: Image, colours: Uint32Array, key: string, canvas: HTMLCanvasElement}>} */
const drawn = new WeakMap();

/** Holds a column of pixels for each trace, before that is stretched to the plot's width. */
const narrow = element("canvas");

/**
 * The picture is kept until it or the view changes, so that picks move over it at no cost.
 * @param {Plot} plot @param {CanvasRenderingContext2D} context @param {Image} image @param {Placing} placing
 */
export function drawImage(plot, context, image, placing) {
  const { colours, ...numbers } = placing;
  const key = JSON.stringify([numbers, plot.x.from, plot.x.to, plot.y.from, plot.y.to, plot.width, plot.height]);
  let last = drawn.get(plot);
  if (last?.image !== image || last.key !== key || last.colours !== colours) {
    const [width, height] = [plot.width, plot.height].map((size) => Math.round(size * devicePixelRatio));
    drawn.set(plot, (last = { image, colours, key, canvas: last?.canvas ?? element("canvas") }));
    const target = cleared(last.canvas, width, height);
    const across = (/** @type {number} */ trace) =>
      ((placing.first + trace * placing.spacing - plot.x.from) / plot.x.length) * width;
    (placing.wiggle ? wiggles : density)(target, resampler(plot, image, height), image.count, across, placing);
  }
  context.drawImage(last.canvas, plot.left, plot.top, plot.width, plot.height);
}

/**
 * Gives a trace's gained value on each row of pixels, by Catmull-Rom interpolation; NaN beyond the trace's ends.
 * @param {Plot} plot @param {Image} image @param {number} rows
 */
function resampler(plot, { samples, length, start, interval, gain }, rows) {
  const [firsts, weights] = [new Int32Array(rows), new Float32Array(4 * rows)];
  for (let row = 0; row < rows; row++) {
    const down = ((row + 0.5) / rows) * plot.y.length;
    const wanted = ((plot.upward ? plot.y.to - down : plot.y.from + down) - start) / interval;
    const place = clamp(wanted, 0, length - 1);
    const t = place - (firsts[row] = place | 0);
    weights[4 * row] = Math.abs(wanted - place) > 1.5 ? NaN : 0.5 * t * (t * (2 - t) - 1);
    weights[4 * row + 1] = 1 + 0.5 * t * t * (3 * t - 5);
    weights[4 * row + 2] = 0.5 * t * (1 + t * (4 - 3 * t));
    weights[4 * row + 3] = 0.5 * t * t * (t - 1);
  }
  const [padded, values] = [new Float32Array(length + 3), new Float32Array(rows)];
  return (/** @type {number} */ trace) => {
    const [own, gains] = [trace * length, gain && gain.length > length ? trace * length : 0];
    padded.set(samples.subarray(own, own + length), 1);
    if (gain) for (let at = 0; at < length; at++) padded[at + 1] *= gain[gains + at];
    padded[0] = padded[1];
    padded.fill(padded[length], length + 1);
    for (let row = 0, tap = 0; row < rows; row++, tap += 4) {
      const at = firsts[row];
      values[row] =
        weights[tap] * padded[at] +
        weights[tap + 1] * padded[at + 1] +
        weights[tap + 2] * padded[at + 2] +
        weights[tap + 3] * padded[at + 3];
    }
    return values;
  };
}

/**
 * @param {CanvasRenderingContext2D} target @param {(trace: number) => Float32Array} valuesOf @param {number} count
 * @param {(trace: number) => number} across @param {Placing} placing
 */
function density(target, valuesOf, count, across, { low, high, colours, blocky }) {
  const { width, height } = target.canvas;
  const pitch = across(1) - across(0);
  const [first, stop] = [-across(0) / pitch - 1, (width - across(0)) / pitch + 2].map((at) => clamp(at | 0, 0, count));
  if (stop <= first) return;
  const picture = new ImageData(stop - first, height);
  const [pixels, scale] = [new Uint32Array(picture.data.buffer), 256 / (high - low)];
  for (let trace = first; trace < stop; trace++) {
    const values = valuesOf(trace);
    for (let row = 0, at = trace - first; row < height; row++, at += stop - first) {
      const shade = (values[row] - low) * scale;
      if (!Number.isNaN(shade)) pixels[at] = colours[shade < 0 ? 0 : shade > 255 ? 255 : shade | 0];
    }
  }
  cleared(narrow, picture.width, height).putImageData(picture, 0, 0);
  target.imageSmoothingEnabled = !blocky || pitch < BLENDED_PIXELS * devicePixelRatio;
  target.drawImage(narrow, across(first - 0.5), 0, pitch * (stop - first), height);
}

/**
 * @param {CanvasRenderingContext2D} target @param {(trace: number) => Float32Array} valuesOf @param {number} count
 * @param {(trace: number) => number} across @param {Placing} placing
 */
function wiggles(target, valuesOf, count, across, { high }) {
  const { width, height } = target.canvas;
  const pitch = across(1) - across(0);
  const skip = Math.ceil((WIGGLE_PIXELS * devicePixelRatio) / pitch);
  const swing = WIGGLE_SWING * Math.min(skip * pitch, width / 8);
  Object.assign(target, {
    fillStyle: "#000",
    strokeStyle: "#000",
    lineWidth: 0.6 * devicePixelRatio,
    lineJoin: "bevel",
  });
  for (let trace = 0; trace < count; trace += skip) {
    const middle = across(trace);
    if (middle < -2 * swing || middle > width + 2 * swing) continue;
    const [values, line, peaks] = [valuesOf(trace), new Path2D(), new Path2D()];
    peaks.moveTo(middle, 0);
    for (let row = 0; row < height; row++) {
      const aside = swing * clamp(values[row] / high, -WIGGLE_CLIP, WIGGLE_CLIP);
      line.lineTo(middle + aside, row + 0.5);
      peaks.lineTo(middle + (aside > 0 ? aside : 0), row + 0.5);
    }
    peaks.lineTo(middle, height);
    target.fill(peaks);
    target.stroke(line);
  }
}

/** The sample nearest a time, without gain. @param {Image} image @param {number} trace @param {number} time */
export function sampleAt({ samples, length, start, interval }, trace, time) {
  const at = Math.round((time - start) / interval);
  return at >= 0 && at < length ? samples[trace * length + at] : NaN;
}
