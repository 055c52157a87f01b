/** The main picture: fetches the gather that the view names, draws it, and pages through the line. */

import { Latest, recall } from "./api.js";
import { Note, byId, element, figure, readout } from "./dom.js";
import { clamp, nearest } from "./numbers.js";
import { TITLES, drawPicture, header, headerAlong, ticksOf, traceAt, windowOf } from "./picture.js";
import { Plot, Range } from "./plot.js";
import { sampleAt } from "./raster.js";
import { currentStep, flow, settle, update, view } from "./state.js";

/**
 * @typedef {import("./picture.js").Picture} Picture
 * @typedef {{keys: Float64Array, sizes: Float64Array, points: Float64Array}} Listing
 * @typedef {{step: string, domain: string, gather: number, side: string, changes: Record<string, string>}} Subject
 */

const ENDLESS_MS = 1e7;
const FIRST_HEADERS = ["shot", "channel", "cdp", "offset_m", "fold", "wbt_ms", "shotpoint"];
const QUICK_MS = 300; // only gathers that come this fast are fetched ahead
const UNEQUAL_DB = 14;

/** The time axis, which every mode shares. */
export const time = new Range(-ENDLESS_MS, ENDLESS_MS);

export class Gathers {
  /** @type {Picture | null} */
  picture = null;
  /** @type {Subject | null} what `picture` shows */
  shown = null;
  /** @type {Listing | null} */
  listing = null;
  /** @type {Map<string, Record<string, string>>} each step's parameters on trial */
  trials = new Map();
  /** @type {Error | null} what keeps the mode from working, shown over the picture */
  obstacle = null;
  /** @type {Error | null} */
  #error = null;
  /** @type {(() => void)[]} */
  watchers = [];
  /** @type {Map<string, number>} the last gather seen in each domain */
  #visited = new Map();
  /** @type {Map<string, number>} the gain in time that the server chose for a step, held while paging */
  #powers = new Map();
  #wanted = "";
  #wantedDomain = "";
  #direction = 1;

  constructor() {
    this.plot = new Plot(byId("traces"), { y: time });
    this.note = new Note(byId("stage"));
    this.remark = byId("stage").appendChild(element("div", { className: "remark", hidden: true }));
    this.loader = new Latest((error) => this.#show(null, null, error), byId("stage"));
    this.plot.paint = (context) => {
      const blocky = view.mode === "edits" || ["shot", "cdp"].includes(view.domain);
      if (this.picture) drawPicture(this.plot, context, this.picture, { ...view, blocky });
    };
    this.plot.ticks = () => (this.picture ? ticksOf(this.plot, this.picture, this.along) : []);
    this.plot.describe = (point) => readout(point ? this.#describe(point) : flow.size);
    this.plot.resized = () => this.load();
    for (const range of [this.plot.x, time]) range.watchers.push(() => this.#zoomed());
  }

  get along() {
    return this.picture && this.shown ? headerAlong(this.picture, this.shown.domain) : undefined;
  }

  get changes() {
    return this.trials.get(view.step) ?? {};
  }

  /** The sides that the step has. */
  get sides() {
    const step = currentStep();
    const tried = step.applies && Object.keys(this.changes).length > 0;
    const compared = ["before", "after", ...(step.subtracts ? ["difference"] : [])];
    const own = step.compared.includes(view.domain) ? compared : ["after"];
    return [...own, ...(step.model ? ["model"] : []), ...(tried ? ["flow"] : [])];
  }

  get side() {
    return this.sides.includes(view.side) ? view.side : "after";
  }

  /** The current gather's place in the listing. */
  get number() {
    return this.listing ? nearest(this.listing.keys, view.gather) : -1;
  }

  get title() {
    const { step, domain, gather, side } = this.shown ?? view;
    const name = ["section", "traces"].includes(domain) ? TITLES[domain] : `${TITLES[domain]} ${figure(gather, 10)}`;
    const words = { before: " before", difference: ": before less after", model: ": the model from" }[side] ?? " after";
    const tried =
      Object.keys(this.shown?.changes ?? {}).length && !["before", "flow"].includes(side) ? ", changed" : "";
    const applies = flow.steps.find(({ label }) => label === step)?.applies;
    return step === "input" ? name : `${name}${applies ? words : " at"} ${step}${tried}`;
  }

  /** Follows the view, after putting right whatever in it does not suit the flow. */
  refresh() {
    const step = currentStep();
    const domain = [this.#wantedDomain, view.domain].find((name) => step.domains.includes(name)) ?? step.domains[0];
    if (domain !== view.domain) settle({ gather: this.#visited.get(domain) ?? NaN, left: 0, right: 1 });
    settle({ domain });
    const { left, right, top, bottom } = view;
    this.plot.x.set(left, right);
    if (Number.isFinite(top + bottom)) time.set(top, bottom);
    else time.reset();
    this.note.show(this.obstacle ?? this.#error);
    this.plot.draw();
    this.load();
  }

  /** Opens a gather, by default the one through the middle of the picture. @param {string} domain @param {number} [gather] */
  open(domain, gather, step = view.step) {
    const { picture, plot } = this;
    const name = domain === "offset" ? "offset_m" : domain;
    const middle = picture ? header(picture, name, traceAt(picture, (plot.x.from + plot.x.to) / 2)) : NaN;
    this.#wantedDomain = domain === "section" ? "" : domain;
    const zoom = domain === view.domain ? {} : { left: 0, right: 1 };
    update({
      step,
      domain,
      gather: gather ?? (Number.isNaN(middle) ? (this.#visited.get(domain) ?? NaN) : middle),
      ...zoom,
    });
  }

  /**
   * Opens a gather at this step if it has such gathers, or else at the last one before it that has.
   * @param {string} domain @param {number} [gather]
   */
  reach(domain, gather) {
    const earlier = flow.steps.slice(0, flow.steps.indexOf(currentStep()) + 1).reverse();
    const suits = (/** @type {import("./state.js").Step} */ { domains, stacked }) =>
      domains.includes(domain) && stacked === (domain === "section");
    const later = (domain === "section" && flow.section) || flow.steps.find(suits)?.label;
    const step = earlier.find(suits)?.label ?? later;
    if (step) this.open(domain, gather, step);
  }

  /** @param {string} step */
  openStep(step) {
    if (view.domain !== "section") this.#wantedDomain = view.domain;
    if (flow.steps.find(({ label }) => label === step)?.domains.includes("section")) this.open("section", 0, step);
    else update({ step });
  }

  /** Forgets the kind of gather that the user last chose, when an address or a mode names another. */
  release() {
    this.#wantedDomain = "";
  }

  /** @param {number} by gathers */
  page(by) {
    if (!this.listing) return;
    this.#direction = by;
    update({ gather: this.listing.keys[clamp(this.number + by, 0, this.listing.keys.length - 1)] });
  }

  /** @returns {Subject} */
  subject() {
    const { step, domain, gather } = view;
    return { step, domain, gather, side: this.side, changes: this.side === "before" ? {} : this.changes };
  }

  load() {
    const wanted = JSON.stringify([flow.edition, this.#request(this.subject()), Object.is(view.gather, NaN)]);
    if (byId("gathers").hidden || !view.domain || wanted === this.#wanted) return;
    this.#wanted = wanted;
    this.loader.run(
      () => this.#fetch(),
      ([subject, picture]) => this.#show(subject, picture, null),
    );
  }

  /** @param {Subject} subject */
  #request(subject) {
    const power = Number.isNaN(view.power) ? this.#powers.get(`${subject.step} ${subject.domain}`) : view.power;
    const gain = {
      power: power ?? null,
      agc_ms: view.agc || null,
      low_hz: view.cut || null,
      same_gain: Boolean(view.same),
    };
    return { ...subject, ...windowOf(this.plot), ...gain };
  }

  /** @returns {Promise<[Subject, Picture]>} */
  async #fetch() {
    const [subject, started] = [this.subject(), performance.now()];
    const current = () => subject.step === view.step && subject.domain === view.domain;
    /** @type {Listing} */
    const listing = await recall("gathers", { step: subject.step, domain: subject.domain });
    const { keys } = listing;
    const [asked, number] = [
      subject.gather,
      Number.isNaN(subject.gather) ? usualGather(listing, subject.domain) : nearest(keys, subject.gather),
    ];
    subject.gather = keys[number];
    if (current()) {
      this.listing = listing;
      this.#visited.set(subject.domain, subject.gather);
      if (Object.is(view.gather, asked)) settle({ gather: subject.gather });
    }
    /** @type {Picture} */
    const picture = await recall("picture", this.#request(subject));
    if (Number.isNaN(view.power)) this.#powers.set(`${subject.step} ${subject.domain}`, picture.power);
    const next = keys[number + this.#direction];
    if (next !== undefined && this.shown?.gather !== subject.gather && performance.now() - started < QUICK_MS) {
      setTimeout(
        () =>
          current() && view.gather === subject.gather && recall("picture", this.#request({ ...subject, gather: next })),
        50,
      );
    }
    return [subject, picture];
  }

  /** @param {Subject | null} subject @param {Picture | null} picture @param {import("./api.js").ApiError | null} error */
  #show(subject, picture, error) {
    if (error && !error.status) return void (this.#wanted = ""); // the banner says so, and the last picture stays
    this.shown = subject;
    this.picture = picture;
    this.#error = error;
    this.note.show(this.obstacle ?? error);
    if (picture) {
      this.plot.x.shortest = 4 / picture.total;
      time.shortest = flow.period / 2;
      time.limit(...picture.extent);
    }
    this.plot.xLabel = picture ? `${this.title}  ·  ${TITLES[this.along ?? ""] ?? "Trace"}` : "";
    this.plot.yLabel = (picture ?? currentStep()).vertical;
    const remark = picture ? remarkOn(picture, this.side) : "";
    Object.assign(this.remark, { textContent: remark, hidden: !remark });
    this.plot.draw();
    for (const watcher of this.watchers) watcher();
  }

  #zoomed() {
    const { x } = this.plot;
    settle({ left: x.from, right: x.to, top: time.whole ? NaN : time.from, bottom: time.whole ? NaN : time.to });
    this.load();
  }

  /** @param {import("./plot.js").Point} point */
  #describe({ x, y }) {
    const { picture } = this;
    if (!picture) return "";
    const trace = traceAt(picture, x);
    const names = new Set([...FIRST_HEADERS, view.graph, ...Object.keys(picture.headers)]);
    const headers = [...names].filter((name) => Object.hasOwn(picture.headers, name));
    return [
      `${figure(y, 5)} ${picture.vertical.replace(/.*\((.*)\)/, "$1")}`,
      `amplitude ${figure(sampleAt(picture, trace, y), 4)}`,
      ...headers.map((name) => `${name} ${figure(header(picture, name, trace), 9)}`),
    ].join("    ");
  }
}

/** The first channel or offset; of shots and CDPs, the fullest near the middle. @param {Listing} listing @param {string} domain */
function usualGather({ sizes }, domain) {
  const fullest = sizes.reduce((most, size) => Math.max(most, size), 0);
  const ideal = ["shot", "cdp"].includes(domain) ? sizes.length / 2 : 0;
  return nearest(
    sizes.map((size, number) => (size > 0.9 * fullest ? number : Infinity)),
    ideal,
  );
}

/** @param {Picture} picture @param {string} side */
function remarkOn({ excess, rehearsed, samples }, side) {
  const decibels = Math.round(20 * Math.log10(excess));
  if (rehearsed) return "For this trial the step learnt from this gather alone. A run learns from the whole line.";
  if (side === "difference" && !samples.some((value) => value !== 0)) return "The step changes no sample here.";
  if (side === "difference")
    return currentStep().moves ? "The step moves events, so they show in its difference. Space compares better." : "";
  if (Math.abs(decibels) < UNEQUAL_DB) return "";
  return `This is ${Math.abs(decibels)} dB ${decibels > 0 ? "stronger" : "weaker"} than the step's output. E gives each its own gain.`;
}
