/** Traces, channels and shots to kill or flip. */

import { BLUE, RED } from "./colours.js";
import { Choice, button, byId, element, faint, row, toast } from "./dom.js";
import { FileMode } from "./draft.js";
import { bounds } from "./numbers.js";
import { header, traceAt, xOf } from "./picture.js";
import { flow, settle, update, view } from "./state.js";

/**
 * A row of the file. A span is the lowest and highest number, or null for all; later rows overrule earlier ones.
 * @typedef {number[] | null} Span
 * @typedef {[shots: Span, channels: Span, action: string, reason: string]} Edit
 */

/** @type {Record<string, string>} */
const COLOURS = { kill: RED, flip: BLUE };
const MOST_ROWS = 200;

/** @param {Span} outer @param {Span} inner */
const covers = (outer, inner) => !outer || Boolean(inner && outer[0] <= inner[0] && inner[1] <= outer[1]);

/** @param {Span} first @param {Span} second */
const meets = (first, second) => !first || !second || (first[0] <= second[1] && second[0] <= first[1]);

/** @param {Span} span */
const spanText = (span) => (span ? (span[0] === span[1] ? `${span[0]}` : `${span[0]}–${span[1]}`) : "all");

/** What the list does to all of those traces. @param {Edit[]} edits @param {Span} shots @param {Span} channels */
const actionOn = (edits, shots, channels) =>
  edits.findLast((edit) => covers(edit[0], shots) && covers(edit[1], channels))?.[2] ?? "keep";

/** The list with that action on those traces, and without the rows that it overrules. @param {Edit[]} edits @param {Edit} edit */
function withEdit(edits, edit) {
  const [shots, channels, action] = edit;
  const rest = edits.filter((other) => !(covers(shots, other[0]) && covers(channels, other[1])));
  const needed = action !== "keep" || rest.some((other) => meets(shots, other[0]) && meets(channels, other[1]));
  return needed ? [...rest, edit] : rest;
}

/** @extends {FileMode<Edit[]>} */
export class TraceEdits extends FileMode {
  hint = "Click or drag over traces; again to bring them back   Shift: in every shot   K this gather   Right-drag pans";
  #action = "kill";
  /** @type {Edit[] | null} */
  #listed = null;

  /** @param {import("./gathers.js").Gathers} gathers */
  constructor(gathers) {
    super("edits", "edits");
    this.gathers = gathers;
    this.actions = new Choice(
      [
        ["kill", "Kill"],
        ["flip", "Flip polarity"],
      ],
      (action) => {
        this.#action = action;
        update();
      },
    );
    this.whole = button("", "K", () => this.#toggleGather());
    this.list = element("div");
    this.panel = element(
      "div",
      {},
      element("h2", {}, "Trace edits"),
      element(
        "p",
        {},
        "Click a trace or drag over several. With Shift, the edit holds for that channel in every shot.",
      ),
      row(this.actions.element, this.whole),
      this.list,
    );
    /** @type {import("./toolbars.js").Keys} */
    this.keys = { k: () => this.#toggleGather() };
    /** @type {import("./plot.js").Tool} */
    this.tool = { press: (point) => this.#press(point), paint: (context) => this.#paint(context) };
  }

  entered() {
    const step = flow.steps.find(({ label }) => label === this.target.step) ?? flow.steps[0];
    const domain = ["shot", "channel"].includes(view.domain)
      ? view.domain
      : step.domains.find((name) => name !== "cdp");
    this.gathers.release();
    if (domain !== view.domain) settle({ gather: NaN, left: 0, right: 1 });
    settle({ step: step.label, side: "before", domain });
  }

  refresh() {
    this.load();
    this.actions.show(this.#action);
    this.whole.textContent = `Whole ${view.domain}`;
    this.whole.hidden = !["shot", "channel"].includes(view.domain);
    if (!this.panel.isConnected) byId("tool").replaceChildren(this.panel);
    const edits = this.draft?.value ?? null;
    if (edits !== this.#listed) this.list.replaceChildren(...this.#table((this.#listed = edits) ?? []));
  }

  /** The newest first. @param {Edit[]} edits */
  #table(edits) {
    if (!edits.length) return [faint("No traces are edited.")];
    const lines = edits
      .slice(-MOST_ROWS)
      .reverse()
      .map((edit) => {
        const [shots, channels, action, reason] = edit;
        const go = (/** @type {string} */ domain, /** @type {Span} */ span) =>
          span ? button(spanText(span), "Go there", () => this.gathers.open(domain, span[0])) : spanText(span);
        const remove = button("✕", "Remove this row", () =>
          this.draft?.change(edits.filter((other) => other !== edit)),
        );
        const cells = [go("shot", shots), go("channel", channels), reason ? `${action}: ${reason}` : action, remove];
        return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
      });
    const head = element("tr", {}, ...["Shot", "Channel", "Action", ""].map((text) => element("th", {}, text)));
    return [
      element("table", {}, head, ...lines),
      faint(edits.length > MOST_ROWS ? `And ${edits.length - MOST_ROWS} earlier rows.` : ""),
    ];
  }

  #toggleGather() {
    const { draft } = this;
    const own = [Math.round(view.gather), Math.round(view.gather)];
    if (!draft || this.whole.hidden) return;
    const [shots, channels] = view.domain === "shot" ? [own, null] : [null, own];
    const action = actionOn(draft.value, shots, channels) === this.#action ? "keep" : this.#action;
    draft.change(withEdit(draft.value, [shots, channels, action, ""]));
  }

  /** The rows that name the traces from one to another. @param {number} from @param {number} to @returns {Span[][]} */
  #spans(from, to) {
    const { picture } = this.gathers;
    const traces = Array.from({ length: Math.abs(to - from) + 1 }, (_, at) => Math.min(from, to) + at);
    const [shots, channels] = ["shot", "channel"].map((name) =>
      traces.map((trace) => (picture ? header(picture, name, trace) : NaN)),
    );
    if (new Set(shots).size === 1 || new Set(channels).size === 1) return [[bounds(shots), bounds(channels)]];
    return traces.map((_, at) => [
      [shots[at], shots[at]],
      [channels[at], channels[at]],
    ]);
  }

  /** @param {import("./plot.js").Point} start @returns {import("./plot.js").Drag | void} */
  #press(start) {
    const [{ picture }, { draft }] = [this.gathers, this];
    if (!draft || !picture) return;
    if (!picture.headers.shot || !picture.headers.channel)
      return toast("These traces have no shot and channel numbers.");
    const [first, before] = [traceAt(picture, start.x), draft.value];
    const named = (/** @type {number} */ last) =>
      this.#spans(first, last).map(([shots, channels]) => [start.event.shiftKey ? null : shots, channels]);
    const [[shots, channels]] = named(first);
    const action = actionOn(before, shots, channels) === this.#action ? "keep" : this.#action;
    const edited = (/** @type {number} */ last) =>
      named(last).reduce((edits, spans) => withEdit(edits, [spans[0], spans[1], action, ""]), before);
    draft.change(edited(first));
    return { move: ({ x }) => draft.change(edited(traceAt(picture, x)), true) };
  }

  /** @param {CanvasRenderingContext2D} context */
  #paint(context) {
    const { picture, plot } = this.gathers;
    if (!picture?.headers.shot || !picture.headers.channel || !this.draft) return;
    const [shots, channels] = [bounds(picture.headers.shot), bounds(picture.headers.channel)];
    const edits = this.draft.value.filter((edit) => meets(edit[0], shots) && meets(edit[1], channels));
    const width = Math.max(plot.px(xOf(picture, 1)) - plot.px(xOf(picture, 0)), 1.5);
    for (let trace = 0; trace < picture.count; trace++) {
      const [shot, channel] = [header(picture, "shot", trace), header(picture, "channel", trace)];
      const colour = COLOURS[actionOn(edits, [shot, shot], [channel, channel])];
      if (!colour) continue;
      const left = plot.px(xOf(picture, trace)) - width / 2;
      Object.assign(context, { fillStyle: `${colour}55` }).fillRect(left, plot.top, width, plot.height);
      Object.assign(context, { fillStyle: colour }).fillRect(left, plot.top, width, 6);
    }
  }
}
