// The Plan tab: files and clicked places in, a proposal out, and its upload.
import { encoded, get, post } from "./api.js";
import { $, $$, confirmed, guarded, make, save, setText, show } from "./dom.js";
import { releaseWhenAccepted } from "./launch.js";
import { clicks } from "./map.js";
import { addPlace, clearPlaces, placeCount, placesFile } from "./places.js";
import { changed, onChange, state } from "./state.js";

const SLOW = { timeoutS: 180 };
const FLEET_KEY = "sortie-fleet";
const MOST_REMEMBERED = 2_000_000;
const CHANGES = [
  ["as it is", ""],
  ["ground it: no more take-offs", "grounded"],
  ["lost: it is down", "lost"],
  ...[1, 2, 5, 10, 20].map((minutes) => [`ready in ${minutes} min`, minutes * 60]),
];

const files = { airspace: [], activity: [] };
let uploadable = false;
let queue = Promise.resolve();
let changesFor = null;

const underWay = () => state.current?.released && state.drones.some((drone) => drone.telemetry?.trip != null);
const replanning = () => Boolean(underWay()) && $("[name=mode]:checked").value === "rest";

/** The station makes one plan at a time. */
const inTurn = (action) => (queue = queue.then(() => propose(action)));

async function propose(action) {
  $("#planning").hidden = false;
  $("#plan-error").textContent = $("#notices").textContent = "";
  try {
    const { plan, notices = [] } = await action();
    const figures = await post("plans/figures", plan, SLOW);
    $("#notices").textContent = notices.join("\n");
    show($("#summary"), figures.summary);
    uploadable = plan.activities.length > 0;
    changed({ proposal: { plan, figures: { ...figures, timeline: uploadable ? figures.timeline : "" } } });
    if (uploadable) $("#proposal").scrollIntoView({ block: "nearest" });
  } catch (error) {
    $("#plan-error").textContent = error.message;
    outdate();
  }
  $("#planning").hidden = true;
}

/** A plan for inputs that have since changed must not be uploaded. */
function outdate() {
  uploadable = false;
  changed();
}

function options() {
  return Object.fromEntries($$("#options [name]").filter((field) => field.value).map((field) => [field.name, field.value]));
}

const activities = (fromS) => Promise.all([...files.activity, ...(placeCount() ? [placesFile(fromS)] : [])].map(encoded));

async function planAnew(chosen) {
  if (!$("#fleet").value.trim()) throw new Error("Describe the fleet first, or open its file.");
  const fleet = await encoded(new File([$("#fleet").value], "fleet"));
  const airspace = await Promise.all(files.airspace.map(encoded));
  return post("plans", { fleet, airspace, activities: chosen, options: options(), start: $("#zero").value || null }, SLOW);
}

async function planTheRest() {
  const changes = { grounded: [], lost: [], ready_in_s: {} };
  for (const { name, value } of $$("#changes select").filter((choice) => choice.value)) {
    if (value in changes) changes[value].push(name);
    else changes.ready_in_s[name] = Number(value);
  }
  const { now_s: nowS } = await get("missions/current/situation");
  return post("missions/current/replan", { activities: await activities(nowS), options: options(), changes }, SLOW);
}

/** The zones are kept with the fleet or neither is, so that a reload never drops a zone unseen. */
async function remember() {
  const site = JSON.stringify({ fleet: $("#fleet").value, airspace: await Promise.all(files.airspace.map(encoded)) });
  localStorage.removeItem(FLEET_KEY);
  if (site.length < MOST_REMEMBERED) localStorage.setItem(FLEET_KEY, site);
}

/** A plan with no activities draws the depot, the pads and the zones. */
function drawSite() {
  remember();
  if ($("#fleet").value.trim() && !replanning()) inTurn(() => planAnew([]));
}

function list(kind) {
  const line = (file) => {
    const remove = () => {
      files[kind] = files[kind].filter((other) => other !== file);
      list(kind);
      if (kind === "airspace") drawSite();
    };
    return make("div", { className: "row" }, make("span", { className: "grow" }, file.name), make("button", { className: "link", onclick: remove }, "Remove"));
  };
  $(`#${kind}-files`).replaceChildren(...files[kind].map(line));
  outdate();
}

async function take(kind, chosen) {
  for (const file of chosen) {
    // A copy, because the browser refuses to read a file that has been saved again.
    const copy = new File([await file.arrayBuffer()], file.name);
    const saved = /\.json$/i.test(file.name) && (await copy.text().then(JSON.parse).catch(() => null));
    if (kind === "fleet" || /\.ya?ml$/i.test(file.name)) {
      const [first, second] = new Uint8Array(await copy.slice(0, 2).arrayBuffer());
      const encoding = first === 0xff && second === 0xfe ? "utf-16le" : first === 0xfe ? "utf-16be" : "utf-8";
      $("#fleet").value = new TextDecoder(encoding).decode(await copy.arrayBuffer());
      drawSite();
    } else if (saved?.trips) {
      inTurn(() => ({ plan: saved }));
    } else {
      files[kind] = [...files[kind].filter((other) => other.name !== file.name), copy];
      list(kind);
      if (kind === "airspace") drawSite();
    }
  }
}

async function upload() {
  const { plan } = state.proposal;
  if (plan.follows && !(await confirmed("Send this plan? It is released as soon as every drone has accepted its part.", "Send"))) return;
  const latest = await post("missions", { plan, start: plan.start ? null : $("#start").value }, SLOW);
  if (plan.follows) releaseWhenAccepted(latest.id);
  clearPlaces();
  files.activity = [];
  list("activity");
  changed({ latest, proposal: null, tab: "fly" });
}

function listChanges() {
  changesFor = state.mission.id;
  const choices = () => CHANGES.map((choice) => new Option(...choice));
  const line = ({ id }) => make("label", { className: "row" }, make("b", { className: "grow" }, id), make("select", { name: id, onchange: outdate }, ...choices()));
  $("#changes").replaceChildren(...state.mission.plan.fleet.drones.map(line));
}

export function startPlanning() {
  const { fleet = "", airspace = [] } = JSON.parse(localStorage.getItem(FLEET_KEY) ?? "{}");
  $("#fleet").value = fleet;
  files.airspace = airspace.map(({ name, data }) => new File([Uint8Array.from(atob(data), (byte) => byte.charCodeAt())], name));
  list("airspace");
  if (!state.current) drawSite();
}

$("#fleet").oninput = outdate;
$("#fleet").onchange = drawSite;
$("#options").onchange = outdate;
$("#modes").onchange = () => [clearPlaces(), changed({ proposal: null }), drawSite()];
for (const [kind, input] of Object.entries({ fleet: "#fleet-file", airspace: "#airspace-file", activity: "#activities-file" })) {
  $(input).onchange = guarded(({ target }) => take(kind, [...target.files]).finally(() => (target.value = "")));
}
document.ondragover = (event) => event.preventDefault();
document.ondrop = guarded((event) => {
  event.preventDefault();
  changed({ tab: "plan" });
  return take("activity", [...event.dataTransfer.files]);
});
$("#make-plan").onclick = () =>
  inTurn(async () => {
    if (replanning()) return planTheRest();
    if (!files.activity.length && !placeCount()) throw new Error("Add a file of activities, or click places on the map.");
    return planAnew(await activities(0));
  });
$("#upload").onclick = guarded(upload);
$("#save-plan").onclick = () => save("plan.json", JSON.stringify(state.proposal.plan, null, 1));
clicks.onPlace = (x, y) => {
  if (state.tab !== "plan") return;
  const { plan } = state.proposal ?? state.mission;
  addPlace(x, y, Object.keys(plan.fleet.models), new Set(plan.activities.map((activity) => activity.id)), outdate);
  outdate();
};

onChange(() => {
  const plan = state.proposal?.plan;
  $("#modes").hidden = !underWay();
  for (const part of $$("[data-mode]")) part.hidden = (part.dataset.mode === "rest") !== replanning();
  if (replanning() && state.mission && changesFor !== state.mission.id) listChanges();
  setText($("#make-plan"), replanning() ? "Plan the rest" : "Plan");
  setText($("#places-start"), replanning() ? "In (min)" : "At (min)");
  setText($("#upload"), plan?.follows ? "Send the new plan" : "Upload to the drones");
  $("#proposal").hidden = !(plan && uploadable);
  $("#start-row").hidden = Boolean(plan?.start);
  $("#chart").classList.toggle("placing", state.tab === "plan");
});
