/** Colour scales, as 256 pixels from the lowest value to the highest. */

import { valueAt } from "./numbers.js";

/** @param {...string} stops */
function scale(...stops) {
  const channels = [1, 3, 5].map((at) => stops.map((stop) => parseInt(stop.slice(at, at + 2), 16)));
  const bytes = new Uint8ClampedArray(4 * 256).fill(255);
  for (let index = 0; index < 256; index++) {
    channels.forEach(
      (values, channel) => (bytes[4 * index + channel] = valueAt(values, (index / 255) * (stops.length - 1))),
    );
  }
  return new Uint32Array(bytes.buffer);
}

/** For traces. A peak is black, red or blue, in that order. @type {Record<string, Uint32Array>} */
export const TRACE_SCALES = {
  grey: scale("#ffffff", "#000000"),
  "red-blue": scale("#0b3a75", "#4a90c6", "#fafafa", "#d8604c", "#74091f"),
  "red-black": scale("#b3160c", "#ee8a6a", "#fcfbf7", "#7c7c7c", "#000000"),
};
/** Grey, if an address names no such scale. @param {string} name */
export const traceScale = (name) => (Object.hasOwn(TRACE_SCALES, name) ? TRACE_SCALES[name] : TRACE_SCALES.grey);
export const STRENGTH_SCALE = scale("#ffffff", "#fdeeb5", "#f9b05a", "#e4572e", "#8c1c4b", "#230c35");
export const VELOCITY_SCALE = scale("#7b8cf0", "#4fc3e8", "#5fe0a0", "#c5ee5c", "#fcc648", "#f7803c", "#e0504e");

export const BLUE = "#0b63d6";
export const RED = "#e0261c";
export const GREEN = "#0c9460";
export const ORANGE = "#f08a00";
export const GREY = "#6b7684";
