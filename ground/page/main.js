// Logging in, the tabs, and keeping the page in step with the station.
import { find, get, login, post, request } from "./api.js";
import { $, $$, setText, show, span } from "./dom.js";
import { followCommands } from "./fleet.js";
import { showMap } from "./map.js";
import { startPlanning } from "./plan.js";
import { followLog, loadPictures } from "./results.js";
import { changed, nowS, onChange, proposing, state } from "./state.js";

const FIGURES = { plan: [], fly: ["battery"], results: ["results"] };
let figures = {};
let drawnFor = null;
let drawing = false;

/** A released mission stays on show until the next one is released, unless it is over. */
function shownId() {
  const busy = state.current?.released && state.drones.some((drone) => drone.telemetry?.trip != null);
  return state.chosen || (busy ? state.current : state.latest)?.id;
}

async function hearFleet() {
  const asked = performance.now();
  const [drones, latest, current] = await Promise.all([get("drones"), find("missions/latest"), find("missions/current"), followCommands()]);
  changed({ drones, latest, current, heardAt: asked });
}

async function redraw() {
  const [id, tab] = [shownId(), state.tab];
  if (!id || drawing) return;
  drawing = true;
  try {
    drawnFor = `${id} ${tab}`;
    const mission = state.mission?.id === id ? state.mission : await get(`missions/${id}/plan`);
    const names = ["map", "timeline", ...FIGURES[tab]].map((name) => `name=${name}`).join("&");
    figures = { ...figures, ...(await get(`missions/${id}/figures?${names}`)) };
    changed({ mission });
  } finally {
    drawing = false;
  }
}

/** Slow work is repeated less often, so that it never takes most of the station's time. */
async function repeat(action, pauseS, onEnd = () => {}) {
  for (;;) {
    const began = performance.now();
    await action().then(() => onEnd(""), (error) => onEnd(error.message));
    await new Promise((resolve) => setTimeout(resolve, Math.max(pauseS * 1000, Math.min(5 * (performance.now() - began), pauseS * 4000))));
  }
}

async function start() {
  try {
    state.settings = await get("settings");
    await hearFleet();
  } finally {
    // Shown any sooner, it would lose a tab or a file that the operator chose meanwhile.
    $("#login").hidden = true;
    $("#station").hidden = false;
  }
  changed({ tab: state.latest ? "fly" : "plan" });
  startPlanning();
  repeat(hearFleet, 0.7, (fault) => setText($("#offline"), fault && `${fault} What is shown here is old.`));
  repeat(followLog, 1);
  repeat(redraw, 2);
  setInterval(changed, 1000);
}

let shown = {};

onChange(() => {
  for (const tab of $$("[data-tab]")) {
    tab.ariaSelected = tab.dataset.tab === state.tab;
    $(`#${tab.dataset.tab}`).hidden = tab.dataset.tab !== state.tab;
  }
  const wanted = proposing()?.figures ?? figures;
  if (wanted !== shown) {
    shown = wanted;
    showMap(wanted.map ?? "");
    show($("#timeline"), wanted.timeline ?? "");
    show($("#battery"), figures.battery ?? "");
    show($("#outcome"), figures.results ?? "");
    loadPictures();
  }
  const [now, line] = [state.chosen ? null : nowS(), $("#timeline .timeline")?.dataset];
  const live = line && now !== null && (!proposing() || state.proposal.plan.follows);
  $("#day").style.setProperty("--now", live && now >= line.from ? (now - line.from) / (line.until - line.from) : -1);
  const clock = now === null ? "" : now < 0 ? `starts in ${span(now)}` : `${span(now)} into the mission`;
  setText($("#heading"), [clock, state.settings.flown_on && `a rehearsal on ${state.settings.flown_on}`].filter(Boolean).join(" · "));
  if (shownId() && drawnFor !== `${shownId()} ${state.tab}`) redraw().catch(() => {}); // The next round tries again.
});

for (const tab of $$("[data-tab]")) {
  tab.onclick = () => {
    $("#missions").value = "";
    $("#popup").hidden = true;
    changed({ tab: tab.dataset.tab, chosen: "" });
  };
}
$("#stretch").oninput = ({ target }) => $("#day").style.setProperty("--zoom", 2 ** target.value);
$("#logout").onclick = () => request("DELETE", "login").finally(() => [login.clear(), location.reload()]);
$("#login").onsubmit = async (event) => {
  event.preventDefault();
  try {
    login.set((await post("login", undefined, { token: $("#token").value.trim() })).token);
    $("#token").value = "";
    await start();
  } catch (error) {
    $("#login-error").textContent = error.message;
  }
};

/** A link from another site must not end a login by bringing a wrong one. */
async function followLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("login");
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  await request("GET", "settings", undefined, { token }).then(() => login.set(token), () => {});
}

window.onhashchange = () => location.reload();
await followLink();
if (login.get()) await start().catch((error) => setText($("#offline"), `${error.message} Load the page again.`));
else $("#login").hidden = false;
