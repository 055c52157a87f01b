/** Puts the page together, hands keys to the current mode, and keeps in touch with the server. */

import { call, forgetAnswers } from "./api.js";
import { Choice, button, byId, readout, toast } from "./dom.js";
import { leftOver, unsaved } from "./draft.js";
import { Gathers, time } from "./gathers.js";
import { HeaderGraph } from "./header_graph.js";
import { showHelp } from "./help.js";
import { Look } from "./look.js";
import { Mutes } from "./mutes.js";
import { PickBar } from "./pick_bar.js";
import { Seabed } from "./seabed.js";
import { LineMap, Overview, StepList } from "./sidebar.js";
import { savePng } from "./snapshot.js";
import { flow, onChange, settle, update, view, viewInAddress } from "./state.js";
import { DisplayBar, NavigationBar } from "./toolbars.js";
import { TraceEdits } from "./trace_edits.js";
import { Velocities } from "./velocities.js";

/**
 * @typedef {object} Mode
 * @property {string} hint
 * @property {() => void} refresh
 * @property {() => void} [leave]
 * @property {import("./toolbars.js").Keys} [keys]
 * @property {import("./plot.js").Tool} [tool] for the main picture
 * @property {import("./draft.js").Draft<any> | null} [draft]
 * @property {import("./state.js").Target[]} [targets]
 * @property {import("./state.js").Target} [target]
 * @property {Error | null} [error] why its picks cannot be had
 */

const STATUS_MS = 1500;
const PAGE = crypto.randomUUID();
/** @type {Record<string, string>} */
const MODE_NAMES = { look: "Look", velocities: "Velocities", seabed: "Seabed", mutes: "Mutes", edits: "Trace edits" };

Object.assign(flow, await call("outline"));
localStorage.setItem("seisflow address", location.pathname); // for bookmarks with an older token: see guard.py

const gathers = new Gathers();
const [steps, overview, map, graph] = [
  new StepList(gathers),
  new Overview(gathers),
  new LineMap(gathers),
  new HeaderGraph(gathers),
];
const [navigation, display, pickBar] = [new NavigationBar(gathers), new DisplayBar(gathers, graph), new PickBar()];
const [look, velocities] = [new Look(gathers, navigation.extras), new Velocities(display.keys)];
/** @type {Record<string, Mode>} */
const modes = {
  look,
  velocities,
  seabed: new Seabed(gathers),
  mutes: new Mutes(gathers),
  edits: new TraceEdits(gathers),
};
const tabs = new Choice(
  Object.entries(MODE_NAMES).map(([name, text], at) => [name, text, `${at + 1}`]),
  (mode) => update({ mode }),
);
let [lastMode, reported] = ["look", "[]"];

/** The modes that have something to work on. */
function offered() {
  const prestack = flow.steps.some(({ domains }) => ["shot", "cdp"].includes(domains[0]));
  return Object.keys(modes).filter((name) => (name === "mutes" ? prestack : (modes[name].targets?.length ?? 1)));
}

function render() {
  if (!offered().includes(view.mode)) settle({ mode: "look" });
  if (!flow.steps.some(({ label }) => label === view.step)) settle({ step: flow.first });
  if (view.mode !== lastMode) modes[lastMode].leave?.();
  lastMode = view.mode;
  const mode = modes[view.mode];
  document.title = `${unsaved().length ? "● " : ""}${flow.name} · seisflow view`;
  Object.assign(byId("name"), { textContent: flow.name, title: `${flow.name}\n${flow.path}\n${flow.input}` });
  byId("hint").textContent = mode.hint;
  tabs.show(view.mode, offered());
  byId("gathers").hidden = mode === velocities;
  byId("velocities").hidden = mode !== velocities;
  byId("tool").hidden = mode === look;
  look.refresh();
  byId("drawer").hidden = ["form", "analysis", "tool"].every((id) => byId(id).hidden);
  mode.refresh();
  pickBar.refresh(mode);
  gathers.plot.tool = mode.tool ?? {};
  gathers.obstacle = mode.error ?? null;
  if (mode !== velocities) {
    gathers.refresh();
    for (const part of [steps, navigation, graph, display]) part.refresh();
  }
  if (JSON.stringify(unsaved()) !== reported) checkStatus();
}

/** Tells the server what is unsaved, and hears of a changed flow or a new run. */
async function checkStatus() {
  reported = JSON.stringify(unsaved());
  const status = await call("status", { page: PAGE, unsaved: unsaved() }).catch(() => null);
  const kept = unsaved().length
    ? " Your unsaved picks are kept in this browser, and come back when the viewer is started again on this port."
    : "";
  const problem = status
    ? status.problem && `The flow cannot be read, so it is shown as it was:\n${status.problem}`
    : `The server has stopped.${kept}`;
  Object.assign(byId("banner"), { textContent: problem, hidden: !problem });
  if (!status || status.edition === flow.edition) return;
  Object.assign(flow, await call("outline").catch(() => ({}))); // the next check tells of a server that has gone
  forgetAnswers();
  update();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const [key, focus] = [event.key.toLowerCase(), /** @type {HTMLElement} */ (event.target)];
  const typing = focus.matches("input, select") || (focus.matches("button") && [" ", "enter"].includes(key));
  if (typing && key === "escape") focus.blur();
  const saving = key === "s" && (event.ctrlKey || event.metaKey);
  if ((typing && !saving) || event.altKey || document.querySelector("dialog[open]")) return;
  const stepKeys = { arrowup: () => steps.move(-1), arrowdown: () => steps.move(1) };
  /** @type {import("./toolbars.js").Keys} */
  const keys = {
    ...Object.fromEntries(
      Object.keys(modes).map((mode, at) => [at + 1, () => offered().includes(mode) && update({ mode })]),
    ),
    "?": showHelp,
    ...(view.mode === "velocities" ? {} : { ...navigation.keys, ...display.keys, ...stepKeys }),
    ...modes[view.mode].keys,
  };
  const act = (event.ctrlKey || event.metaKey ? pickBar.keys : keys)[key];
  if (!act) return;
  event.preventDefault();
  act(event);
}

/** @param {string} url */
function followAddress(url) {
  const wanted = viewInAddress(url);
  gathers.release();
  if (Number.isFinite(wanted.top + wanted.bottom)) time.set(wanted.top, wanted.bottom);
  update(wanted);
}

byId("modes").append(tabs.element);
byId("actions").append(
  button("PNG", "Save the view as a picture", () =>
    savePng(`${flow.name}: ${view.mode === "velocities" ? velocities.title : gathers.title}`),
  ),
  button("?", "Keys", showHelp),
);
gathers.watchers.push(() => [navigation, graph, display, overview, map].forEach((part) => part.refresh()));
onChange(render);
addEventListener("keydown", onKey);
addEventListener("hashchange", (event) => followAddress(event.newURL));
addEventListener("beforeunload", (event) => unsaved().length && event.preventDefault());
addEventListener("pagehide", () => navigator.sendBeacon("api/status", JSON.stringify({ page: PAGE })));
setInterval(checkStatus, STATUS_MS);
readout(flow.size);
followAddress(location.href);
if (leftOver().length)
  toast(
    `Unsaved picks are waiting under ${leftOver()
      .map((kind) => MODE_NAMES[kind])
      .join(" and ")}.`,
  );
