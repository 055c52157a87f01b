/** The spectrum, f-k plot and autocorrelation of a box on the main picture. They follow the gather and the step. */

import { Latest, recall } from "./api.js";
import { BLUE, GREEN, GREY, ORANGE, RED, STRENGTH_SCALE, TRACE_SCALES } from "./colours.js";
import { button, byId, element, figure, group, readout, row } from "./dom.js";
import { roundNumbers } from "./numbers.js";
import { Plot, Range } from "./plot.js";
import { drawImage } from "./raster.js";
import { flow } from "./state.js";

/**
 * @typedef {import("./raster.js").Image} Image
 * @typedef {{span: number[], window_ms: number[]}} Box
 * @typedef {{side: string, nyquist: number, decibels: Float32Array}} Spectrum
 * @typedef {{spectra: Spectrum[], fk: Image & {nyquist: number, metric: boolean}, autocorrelation: Image}} Result
 */

/** @type {Record<string, string>} */
const COLOURS = { before: GREY, after: BLUE, difference: RED, model: GREEN, flow: ORANGE };
const SPECTRUM_DB = 70;
const FK_DB = 50;

export class Analysis {
  /** @type {Box | null} */
  box = null;
  /** @type {Result | null} */
  #result = null;

  /** @param {import("./gathers.js").Gathers} gathers @param {() => void} close */
  constructor(gathers, close) {
    this.gathers = gathers;
    this.problem = element("span", { className: "wrong" });
    this.legend = group();
    const closer = Object.assign(button("Close", "Escape", close), { className: "right" });
    byId("analysis").append(row(this.legend, closer, this.problem));
    const plot = (/** @type {import("./plot.js").Options} */ options) =>
      new Plot(byId("analysis").appendChild(element("div")), { margins: [36, 12, 8, 52], ...options });
    this.frequency = new Range();
    this.spectrum = Object.assign(plot({ x: this.frequency, upward: true }), {
      xLabel: "Spectrum  ·  Frequency (Hz)",
      yLabel: "dB",
    });
    this.fk = Object.assign(plot({ y: this.frequency }), { yLabel: "Frequency (Hz)" });
    this.lags = Object.assign(plot({}), { xLabel: "Autocorrelation", yLabel: "Lag (ms)", ticks: () => [] });
    this.spectrum.y.limit(-120, 3);
    this.spectrum.y.set(-SPECTRUM_DB, 3);
    this.spectrum.paint = (context) => this.#paintSpectra(context);
    this.fk.paint = (context) => this.#paintFk(context);
    this.lags.paint = (context) => {
      const image = this.#result?.autocorrelation;
      const scale = { low: -0.4, high: 0.4, colours: TRACE_SCALES.grey };
      if (image) drawImage(this.lags, context, image, { first: 0.5 / image.count, spacing: 1 / image.count, ...scale });
    };
    this.spectrum.describe = (point) => point && readout(`${figure(point.x, 4)} Hz    ${point.y.toFixed(1)} dB`);
    this.lags.describe = (point) => point && readout(`lag ${figure(point.y, 4)} ms`);
    this.fk.describe = (point) => {
      const speed =
        point && this.#result?.fk.metric ? `    apparent velocity ${Math.round((1000 * point.y) / point.x)} m/s` : "";
      if (point) readout(`${figure(point.y, 4)} Hz    wavenumber ${figure(point.x, 3)}${speed}`);
    };
    this.loader = new Latest((error) => this.#show(null, error.message), byId("analysis"));
  }

  refresh() {
    const { box, gathers } = this;
    if (!box || !gathers.shown) return;
    const request = { ...gathers.shown, changes: gathers.changes, ...box };
    this.loader.run(
      () => recall("analysis", request),
      (result) => this.#show(result, ""),
    );
  }

  /** @param {Result | null} result @param {string} problem */
  #show(result, problem) {
    this.#result = result;
    this.problem.textContent = problem;
    const names = (result?.spectra ?? []).map(({ side }) => {
      const name = element("span", {}, side === "flow" ? "unchanged " : `${side} `);
      name.style.color = COLOURS[side];
      return name;
    });
    this.legend.replaceChildren(...(names.length > 1 ? names : ["In the box"]));
    if (result) {
      const { fk, autocorrelation } = result;
      const first = this.frequency.high === 1;
      this.frequency.limit(0, fk.start + (fk.length - 1) * fk.interval);
      if (first) this.frequency.set(0, 1.6 * flow.band[1]);
      this.fk.x.limit(-fk.nyquist, fk.nyquist);
      this.fk.xLabel = `F-K  ·  Wavenumber (cycles a ${fk.metric ? "km" : "trace"})`;
      this.lags.y.limit(0, autocorrelation.length * autocorrelation.interval);
    }
    for (const plot of [this.spectrum, this.fk, this.lags]) plot.draw();
  }

  /** @param {CanvasRenderingContext2D} context */
  #paintSpectra(context) {
    const [plot, spectra] = [this.spectrum, this.#result?.spectra ?? []];
    for (const level of roundNumbers(plot.y.from, plot.y.to, plot.height / 40)) {
      plot.line(
        context,
        [
          [plot.x.from, level],
          [plot.x.to, level],
        ],
        "#e6e9ee",
        { width: 1 },
      );
    }
    for (const { side, nyquist, decibels } of spectra) {
      const points = Array.from(decibels, (level, at) => [(at * nyquist) / (decibels.length - 1), level]);
      plot.line(context, points, COLOURS[side], { width: side === this.gathers.side ? 1.6 : 1 });
    }
  }

  /** @param {CanvasRenderingContext2D} context */
  #paintFk(context) {
    const fk = this.#result?.fk;
    if (!fk) return;
    const across = { first: -fk.nyquist, spacing: (2 * fk.nyquist) / fk.count };
    drawImage(this.fk, context, fk, { ...across, low: -FK_DB, high: 0, colours: STRENGTH_SCALE });
  }
}
