/** Saves the pictures that are on the screen as one PNG, under a title. */

import { download, element } from "./dom.js";
import { bounds } from "./numbers.js";
import { INK } from "./plot.js";

const TITLE_PIXELS = 30;

/** @param {string} title */
export function savePng(title) {
  const all = /** @type {NodeListOf<HTMLCanvasElement>} */ (
    document.querySelectorAll(".pictures canvas, #analysis canvas")
  );
  const shown = [...all]
    .filter((canvas) => canvas.offsetParent)
    .map((canvas) => ({ canvas, box: canvas.getBoundingClientRect() }));
  const [left, right] = bounds(shown.flatMap(({ box }) => [box.left, box.right]));
  const [top, bottom] = bounds(shown.flatMap(({ box }) => [box.top, box.bottom]));
  const [width, height] = [right - left, bottom - top + TITLE_PIXELS];
  const sheet = element("canvas", { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = /** @type {CanvasRenderingContext2D} */ (sheet.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(context, { fillStyle: "#fff" }).fillRect(0, 0, width, height);
  Object.assign(context, { fillStyle: INK, font: "600 14px system-ui, sans-serif" }).fillText(title, 10, 20);
  for (const { canvas, box } of shown)
    context.drawImage(canvas, box.left - left, box.top - top + TITLE_PIXELS, box.width, box.height);
  sheet.toBlob((blob) => blob && download(blob, `${title}.png`));
}
