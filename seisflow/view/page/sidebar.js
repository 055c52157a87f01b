/** The flow's steps, and the small section and map on which a click goes to a gather. */

import { Latest, recall } from "./api.js";
import { BLUE, GREY, RED } from "./colours.js";
import { button, byId, element, press } from "./dom.js";
import { bounds, least, nearest } from "./numbers.js";
import { drawPicture, header, traceAt, xOf } from "./picture.js";
import { Plot } from "./plot.js";
import { currentStep, flow, view } from "./state.js";

/** @typedef {import("./gathers.js").Gathers} Gathers */

export class StepList {
  #edition = 0;
  /** @type {HTMLButtonElement[]} */
  #buttons = [];

  /** @param {Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
  }

  /** @param {number} by steps */
  move(by) {
    const step = flow.steps[flow.steps.indexOf(currentStep()) + by];
    if (step) this.gathers.openStep(step.label);
  }

  refresh() {
    if (this.#edition !== flow.edition) {
      this.#edition = flow.edition;
      this.#buttons = flow.steps.map((step) => this.#button(step));
      byId("steps").replaceChildren(...this.#buttons.map((control) => element("li", {}, control)));
    }
    this.#buttons.forEach((control, number) => {
      const chosen = flow.steps[number].label === view.step;
      if (chosen && control.ariaPressed !== "true") control.scrollIntoView({ block: "nearest" });
      press(control, chosen);
      control.disabled = view.mode === "seabed" && !chosen;
    });
  }

  /** @param {import("./state.js").Step} step */
  #button({ label, module, depth, applies, stored }) {
    const passive = Boolean(module) && !applies;
    const title = passive ? "Leaves the traces as they are" : stored ? "Stored" : "Computed for the gather in view";
    const control = button("", title, () => this.gathers.openStep(label));
    control.className = `${passive ? "passive" : stored ? "stored" : ""} ${depth ? "branch" : ""}`;
    control.dataset.step = label;
    control.append(element("span", {}, label), element("small", {}, label.startsWith(module) ? "" : module));
    return control;
  }
}

const ZOOMED = 0.25; // of the line
const BARE = /** @type {import("./plot.js").Options} */ ({ margins: [0, 0, 0, 0], fixed: true });

/** The gather with a place on the map that is nearest a point. @param {Float64Array} points @param {number} x @param {number} y */
const nearestPoint = (points, x, y) =>
  least(points.length / 2, (at) => Math.hypot(points[2 * at] - x, points[2 * at + 1] - y));

export class Overview {
  /** @type {import("./picture.js").Picture | null} */
  #section = null;
  #edition = 0;

  /** @param {Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    this.plot = new Plot(byId("overview"), BARE);
    this.plot.paint = (context) => this.#paint(context);
    this.plot.tool = { cursor: "pointer", click: ({ x }) => this.#go(x) };
    this.loader = new Latest(() => (byId("overview").hidden = true));
  }

  refresh() {
    byId("overview").hidden = !flow.section || !flow.steps.some(({ stacked }) => !stacked);
    this.plot.draw();
    if (byId("overview").hidden || this.#edition === flow.edition) return;
    this.#edition = flow.edition;
    this.loader.run(
      () => recall("picture", { step: flow.section, domain: "section", width: 200, height: 400 }),
      (section) => {
        this.#section = section;
        this.plot.y.limit(section.extent[0], section.extent[1]);
        this.plot.draw();
      },
    );
  }

  /** @param {number} x */
  #go(x) {
    const { gathers } = this;
    if (!this.#section || view.mode === "seabed") return;
    const [section, trace] = [this.#section, traceAt(this.#section, x)];
    const [cdp, east, north] = ["cdp", "cdp_x_m", "cdp_y_m"].map((name) => header(section, name, trace));
    const shot =
      view.domain === "shot" && gathers.listing ? nearestPoint(gathers.listing.points, east, north || 0) : -1;
    if (gathers.listing && shot >= 0) gathers.open("shot", gathers.listing.keys[shot]);
    else if (Number.isFinite(cdp)) gathers.reach("cdp", cdp);
  }

  /** The section, with the CDPs that are in the main picture marked. @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const [section, { picture, plot: main }, { plot }] = [this.#section, this.gathers, this];
    if (!section) return;
    drawPicture(plot, context, section);
    if (!picture?.headers.cdp || !section.headers.cdp || (main.x.whole && !["shot", "cdp"].includes(view.domain)))
      return;
    const ends = [main.x.from, main.x.to].map((x) => header(picture, "cdp", traceAt(picture, x)));
    const [left, right] = bounds(ends.map((cdp) => plot.px(xOf(section, nearest(section.headers.cdp, cdp)))));
    if (right - left > 0.95 * plot.width) return;
    Object.assign(context, { fillStyle: `${RED}30`, strokeStyle: RED }).fillRect(left, 0, right - left, plot.height);
    context.strokeRect(left, -1, right - left, plot.height + 2);
  }
}

export class LineMap {
  /** @type {{domain: string, listing: import("./gathers.js").Listing} | null} */
  #line = null;

  /** @param {Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    this.plot = new Plot(byId("map"), { ...BARE, upward: true });
    this.plot.paint = (context) => this.#paint(context);
    this.plot.resized = () => this.#fit();
    this.plot.tool = { cursor: "pointer", click: ({ x, y }) => this.#go(x, y) };
    this.loader = new Latest(() => (byId("map").hidden = true));
  }

  refresh() {
    const shots = ["shot", "channel", "traces"].includes(view.domain) && this.gathers.picture?.headers.shot;
    const domain = shots || view.domain === "shot" ? "shot" : "cdp";
    this.loader.run(
      () => recall("gathers", { step: view.step, domain }),
      (listing) => {
        this.#line = { domain, listing };
        byId("map").hidden = new Set(listing.points).size <= 2;
        this.#fit();
      },
    );
  }

  /** To the gather there. A line that has none, or whose seabed is being picked, is zoomed to it. @param {number} x @param {number} y */
  #go(x, y) {
    const { gathers } = this;
    if (!this.#line) return;
    const { domain, listing } = this.#line;
    const number = nearestPoint(listing.points, x, y);
    const gathered = flow.steps.some(({ domains }) => domains[0] !== "section" && domains.includes(domain));
    if (gathered && view.mode !== "seabed") return gathers.reach(domain, listing.keys[number]);
    const [middle, half] = [(number + 0.5) / listing.keys.length, Math.min(gathers.plot.x.length, ZOOMED) / 2];
    gathers.plot.x.set(middle - half, middle + half);
  }

  /** North is up, and a metre is as long each way. */
  #fit() {
    const { plot } = this;
    const points = this.#line?.listing.points;
    if (!points?.length || !plot.measure()) return;
    const [[west, east], [south, north]] = [0, 1].map((axis) => bounds(points.filter((_, at) => at % 2 === axis)));
    const half = 0.6 * Math.max((east - west) / plot.width, (north - south) / plot.height, 1e-3);
    plot.x.limit((west + east) / 2 - half * plot.width, (west + east) / 2 + half * plot.width);
    plot.y.limit((south + north) / 2 - half * plot.height, (south + north) / 2 + half * plot.height);
    plot.draw();
  }

  /** @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const { plot, gathers } = this;
    if (!this.#line) return;
    const { domain, listing } = this.#line;
    const { points, keys } = listing;
    const skip = Math.ceil(keys.length / 1000);
    context.fillStyle = GREY;
    for (let at = 0; at < points.length; at += 2 * skip)
      context.fillRect(plot.px(points[at]) - 1, plot.py(points[at + 1]) - 1, 2, 2);
    context.fillText("N ↑", 6, 14);
    const bar = Number((plot.x.length / 5).toPrecision(1));
    context.fillText(bar < 1000 ? `${bar} m` : `${bar / 1000} km`, 6, plot.height - 10);
    context.fillRect(6, plot.height - 6, (bar / plot.x.length) * plot.width, 1);
    if (view.domain !== domain) {
      const { from, to, whole } = gathers.plot.x;
      const ends = [from, to].map((x) => Math.round(x * (keys.length - 1)));
      const inView = Array.from({ length: ends[1] - ends[0] + 1 }, (_, at) =>
        [0, 1].map((axis) => points[2 * (ends[0] + at) + axis]),
      );
      if (!whole && view.domain !== "traces") plot.line(context, inView, RED, { width: 3 });
      return;
    }
    const { picture } = gathers;
    if (picture?.headers.receiver_x_m && domain === "shot") {
      const cable = Array.from({ length: picture.count }, (_, trace) =>
        ["receiver_x_m", "receiver_y_m"].map((name) => header(picture, name, trace) || 0),
      );
      plot.line(context, cable, BLUE, { width: 2.5 });
    }
    const current = nearest(keys, view.gather);
    plot.dot(context, points[2 * current], points[2 * current + 1], RED);
  }
}
