/** Mute picking, on shots or CDPs. The result is a table to paste into the flow. */

import { BLUE, RED } from "./colours.js";
import { Choice, button, byId, copy, element, faint, figure, row, toast } from "./dom.js";
import { Draft } from "./draft.js";
import { nearest, rounded, through } from "./numbers.js";
import { TITLES, header, traceAt, xOf } from "./picture.js";
import { currentStep, flow, update, view } from "./state.js";

/**
 * For each parameter of `mute`, the header that the picked gathers go by, and each one's offsets and times.
 * @typedef {Record<string, {by: string, gathers: Record<string, number[][]>}>} Tables
 * @typedef {import("./plot.js").Point} Point
 */

/** @type {Record<string, string>} */
const COLOURS = { outer_ms: RED, inner_ms: BLUE };

/** @param {Record<string, number[][]>} gathers @returns {[number, number[][]][]} */
const inOrder = (gathers) =>
  Object.keys(gathers)
    .map(Number)
    .sort((a, b) => a - b)
    .map((key) => [key, gathers[key]]);

/** @param {Tables} tables */
function yamlOf(tables) {
  const pairs = (/** @type {number[][]} */ points) =>
    `{${points.map(([offset, time]) => `${offset}: ${time}`).join(", ")}}`;
  const lines = Object.entries(tables).flatMap(([name, { by, gathers }]) => {
    const rows = inOrder(gathers);
    if (rows.length === 1) return [`    ${name}:`, "      by: offset_m", `      values: ${pairs(rows[0][1])}`];
    const values = rows.map(([key, points]) => `        ${key}: ${pairs(points)}`);
    return [`    ${name}:`, `      by: [${by}, offset_m]`, "      values:", ...values];
  });
  return lines.length ? ["- mute:", ...lines, ""].join("\n") : "";
}

/** The points between two picked gathers, as a flow's table gives them. @param {[number, number[][]][]} rows @param {number} key */
function between(rows, key) {
  const [before, after] = [
    rows.filter(([at]) => at <= key).pop() ?? rows[0],
    rows.find(([at]) => at >= key) ?? rows[rows.length - 1],
  ];
  const weight = after[0] > before[0] ? (key - before[0]) / (after[0] - before[0]) : 0;
  const mix = (/** @type {number} */ first, /** @type {number} */ second) => first + weight * (second - first);
  if (before[1].length === after[1].length)
    return before[1].map((point, at) => point.map((value, axis) => mix(value, after[1][at][axis])));
  const offsets = [...new Set([...before[1], ...after[1]].map(([offset]) => offset))].sort((a, b) => a - b);
  return offsets.map((offset) => [offset, mix(through(before[1])(offset), through(after[1])(offset))]);
}

export class Mutes {
  hint = "Click adds a point   Drag moves it   Right-click deletes it   Right-drag pans   ← → another gather";
  /** @type {Draft<Tables> | null} */
  draft = null;
  #name = "outer_ms";
  #entered = false;

  /** @param {import("./gathers.js").Gathers} gathers */
  constructor(gathers) {
    this.gathers = gathers;
    this.names = new Choice(
      [
        ["outer_ms", "Outer mute"],
        ["inner_ms", "Inner mute"],
      ],
      (name) => {
        this.#name = name;
        update();
      },
    );
    this.yaml = element("pre");
    this.picked = row();
    this.where = faint("");
    this.copy = button("Copy YAML", "To paste into the flow", async () => {
      await copy(this.yaml.textContent ?? "");
      this.draft?.markSaved();
    });
    this.panel = element(
      "div",
      {},
      element("h2", {}, "Mutes"),
      element(
        "p",
        {},
        "Click along the edge of the mute. Pick more gathers where it changes; it is interpolated between them.",
      ),
      row(this.names.element),
      this.picked,
      this.yaml,
      row(
        this.copy,
        button("Clear", "", () => this.draft?.change({})),
      ),
      this.where,
    );
    /** @type {import("./plot.js").Tool} */
    this.tool = {
      press: (point) => this.#press(point),
      rightClick: (point) => {
        const held = this.#near(point);
        if (held >= 0) this.#set(this.#points.filter((_, at) => at !== held));
      },
      paint: (context) => Object.keys(COLOURS).forEach((name) => this.#paint(context, name)),
    };
  }

  leave() {
    this.#entered = false;
  }

  refresh() {
    if (!this.#entered) {
      this.#entered = true;
      this.draft ??= Draft.open(
        new Draft("mutes", { name: "mutes", step: "", file: null }, "", /** @type {Tables} */ ({}), null),
      );
      const domain = currentStep().domains.find((name) => ["shot", "cdp"].includes(name)) ?? "cdp";
      if (!["shot", "cdp"].includes(view.domain) || currentStep().stacked) this.gathers.reach(domain, NaN);
    }
    const tables = this.draft?.value ?? {};
    const { by, gathers } = tables[this.#name] ?? { by: "", gathers: {} };
    const place = `${this.gathers.side === "before" ? "before" : "after"} ${view.step}`;
    this.where.textContent = `Paste it ${view.step === "input" ? "first" : place}, since the times belong to the data as it is there.`;
    this.names.show(this.#name);
    this.yaml.textContent = yamlOf(tables);
    this.yaml.hidden = this.copy.disabled = !this.yaml.textContent;
    this.picked.replaceChildren(
      ...inOrder(gathers).map(([key]) =>
        button(`${TITLES[by]} ${figure(key, 10)}`, "Go there", () => this.gathers.open(by, key)),
      ),
    );
    if (!this.panel.isConnected) byId("tool").replaceChildren(this.panel);
  }

  get #key() {
    return Math.round(this.gathers.shown?.gather ?? NaN);
  }

  get #points() {
    const table = this.draft?.value[this.#name];
    return (table?.by === view.domain && table.gathers[this.#key]) || [];
  }

  /** Each trace's offset, without sign. */
  get #offsets() {
    const { picture } = this.gathers;
    return picture
      ? Array.from({ length: picture.count }, (_, trace) => Math.abs(header(picture, "offset_m", trace)))
      : [];
  }

  /** Where an offset is in the picture. @param {number} offset */
  #across(offset) {
    const { picture } = this.gathers;
    return picture ? xOf(picture, nearest(this.#offsets, offset)) : NaN;
  }

  /** @param {Point} point */
  #near(point) {
    const places = this.#points.map(([offset, time]) => [this.#across(offset), time]);
    return this.gathers.plot.grabbed(places, point);
  }

  /** @param {number[][]} points */
  #set(points, continues = false) {
    const tables = structuredClone(this.draft?.value ?? {});
    const table = (tables[this.#name] ??= { by: view.domain, gathers: {} });
    table.gathers[this.#key] = points;
    if (!points.length) delete table.gathers[this.#key];
    if (!Object.keys(table.gathers).length) delete tables[this.#name];
    this.draft?.change(tables, continues);
  }

  /** @param {Point} start @returns {import("./plot.js").Drag | void} */
  #press(start) {
    const [{ picture, plot }, by] = [this.gathers, this.draft?.value[this.#name]?.by ?? view.domain];
    if (!picture || !["shot", "cdp"].includes(view.domain) || !(picture.headers.offset_m?.length > 1)) {
      return toast("Mutes are picked on shots or CDPs whose traces have offsets.");
    }
    if (by !== view.domain)
      return toast(`This mute is picked by ${TITLES[by]}: go back to those gathers, or clear it.`);
    const held = this.#near(start);
    const others = this.#points.filter((_, at) => at !== held);
    let begun = false;
    const place = (/** @type {Point} */ { x, y }) => {
      const offset = rounded(this.#offsets[traceAt(picture, x)], flow.period / 30);
      const time = rounded(Math.max(y, 0), plot.y.length / plot.height);
      this.#set(
        [...others.filter(([other]) => other !== offset), [offset, time]].sort((a, b) => a[0] - b[0]),
        begun,
      );
      begun = true;
    };
    if (held < 0) place(start);
    return { move: place };
  }

  /** Shades what the mute would remove. @param {CanvasRenderingContext2D} context @param {string} name */
  #paint(context, name) {
    const [{ picture, plot }, table] = [this.gathers, this.draft?.value[name]];
    if (!picture || table?.by !== view.domain) return;
    const [points, own] = [between(inOrder(table.gathers), this.#key), table.gathers[this.#key]];
    const [timeAt, reach] = [through(points), name === "inner_ms" ? points[points.length - 1][0] + 0.5 : Infinity];
    const edge = this.#offsets.map((offset, trace) => [xOf(picture, trace), offset <= reach ? timeAt(offset) : NaN]);
    const [width, far] = [
      plot.px(xOf(picture, 1)) - plot.px(xOf(picture, 0)),
      plot.py(name === "inner_ms" ? plot.y.to : plot.y.from),
    ];
    context.beginPath();
    for (const [x, time] of edge) context.rect(plot.px(x) - width / 2, far, width, plot.py(time) - far);
    Object.assign(context, { fillStyle: `${COLOURS[name]}38` }).fill();
    plot.line(context, edge, COLOURS[name], { edge: true, dash: own ? [] : [5, 4] });
    if (name === this.#name)
      for (const [offset, time] of own ?? []) plot.dot(context, this.#across(offset), time, COLOURS[name]);
  }
}
