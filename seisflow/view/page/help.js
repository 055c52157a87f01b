/** The list of keys. */

import { ask, definitions, element } from "./dom.js";

/** @type {Record<string, [string, string][]>} */
const KEYS = {
  Moving: [
    ["← →", "Previous, next gather; with Shift, ten"],
    ["Home, End, J", "First, last, jump to a number"],
    ["↑ ↓", "Previous, next step"],
    ["Double-click", "The gather through that trace"],
    ["1 to 5", "Look, or a kind of picking"],
  ],
  Comparing: [
    ["Space", "Flip between before and after"],
    ["B, A, D", "Before, after, difference"],
    ["M", "The step's model"],
    ["U", "Without your change of parameters"],
    ["P, H", "Parameters; all headers of a trace"],
    ["Shift-drag, S", "Spectrum, f-k and autocorrelation"],
  ],
  Display: [
    ["Wheel", "Zoom; over an axis, that axis only"],
    ["Drag, right-drag", "Pan"],
    ["Z, F", "Zoom to a box, fit"],
    ["+ −", "Gain"],
    ["G, L", "AGC, low cut"],
    ["E", "The same gain for every side, or not"],
    ["W, C", "Wiggles, colours"],
  ],
  Picking: [
    ["Right-click, Delete", "Remove a pick"],
    ["N", "NMO on the gather, on and off"],
    ["Shift-click section", "A new velocity analysis there"],
    ["K", "Kill the whole shot or channel"],
    ["Ctrl+Z, Ctrl+Y", "Undo, redo"],
    ["Ctrl+S", "Save"],
  ],
};

export function showHelp() {
  const sections = Object.entries(KEYS).map(([title, keys]) =>
    element("section", {}, element("h2", {}, title), definitions(keys)),
  );
  return ask([element("div", { className: "keys" }, ...sections)], ["Close"]);
}
