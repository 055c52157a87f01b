/** What is being looked at. The address holds it, after the #, so that it can be bookmarked. */

/**
 * @typedef {object} Step
 * @property {string} label
 * @property {string} module
 * @property {number} depth in branches
 * @property {boolean} applies whether traces pass through it
 * @property {boolean} moves whether it moves samples, in time or between traces
 * @property {boolean} stacked
 * @property {boolean} stored
 * @property {boolean} model whether it makes one, such as of the multiples
 * @property {string[]} domains
 * @property {string[]} compared the domains that exist before the step too
 * @property {boolean} subtracts whether its output can be taken from its input
 * @property {string} vertical the name of the vertical axis
 *
 * @typedef {{name: string, step: string, file: string | null}} Target
 *
 * @typedef {object} Outline
 * @property {number} edition
 * @property {string} name
 * @property {string} path
 * @property {string} input the line's first file
 * @property {string} size
 * @property {string | null} command the flow's `seisflow run`
 * @property {number} period of the wavelet, in ms
 * @property {[number, number]} band in Hz
 * @property {Step[]} steps
 * @property {string | null} section the step whose stack stands for the line
 * @property {string} first
 * @property {Record<string, Target[]>} targets
 */

const USUAL = {
  mode: "look",
  step: "",
  domain: "",
  gather: NaN,
  side: "after",
  gain: 0, // dB
  power: NaN, // of time; NaN leaves it to the server
  agc: 0, // ms
  cut: 0, // Hz, of the low cut
  same: 1, // whether before and after share one gain
  colours: "grey",
  style: "density",
  graph: "",
  target: "",
  cdp: NaN, // of the velocity analysis
  left: 0, // fractions of the gather
  right: 1,
  top: NaN, // ms
  bottom: NaN,
};

/** @typedef {typeof USUAL} View */

export const view = { ...USUAL };

export const flow = /** @type {Outline} */ ({});

export const currentStep = () => flow.steps.find((step) => step.label === view.step) ?? flow.steps[0];

/** @type {(() => void)[]} */
const listeners = [];
let addressTimer = 0;

/** @param {() => void} listener */
export const onChange = (listener) => void listeners.push(listener);

/** Changes the view without telling anyone: for what follows from a change that is being told. @param {Partial<View>} changes */
export function settle(changes) {
  Object.assign(view, changes);
  clearTimeout(addressTimer); // browsers refuse more than a few addresses a second
  addressTimer = setTimeout(() => history.replaceState(null, "", `#${address()}`), 150);
}

/** @param {Partial<View>} [changes] */
export function update(changes = {}) {
  settle(changes);
  for (const listener of listeners) listener();
}

function address() {
  const usual = /** @type {Record<string, string | number>} */ (USUAL);
  const changed = Object.entries(view).filter(([name, value]) => !Object.is(value, usual[name]));
  const text = (/** @type {string | number} */ value) => (typeof value === "number" ? +value.toPrecision(12) : value);
  return new URLSearchParams(changed.map(([name, value]) => [name, String(text(value))]));
}

/** @param {string} url @returns {View} */
export function viewInAddress(url) {
  const given = new URLSearchParams(new URL(url).hash.slice(1));
  const values = Object.entries(USUAL).map(([name, usual]) => {
    const text = given.get(name);
    if (text === null) return [name, usual];
    return [name, typeof usual === "string" ? text : Number.isFinite(+text) ? +text : usual];
  });
  return Object.fromEntries(values);
}
