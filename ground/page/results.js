// Pictures, videos, the log and the report's files.
import { blob, get } from "./api.js";
import { $, $$, banner, guarded, make, save, show } from "./dom.js";
import { clicks } from "./map.js";
import { changed, onChange, state } from "./state.js";

const LOG_LINES = 200;
const pictures = new Map();
let logged = { mission: null, after: 0 };
let alerted = null; // the number of the last event that could have raised the banner
let listed = null;

// An <img> cannot send the login, so each picture is fetched once it comes into view.
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    const event = target.dataset.picture;
    watcher.unobserve(target);
    if (!pictures.has(event)) pictures.set(event, blob(`pictures/${event}`).then(URL.createObjectURL));
    pictures.get(event).then(
      (url) => target.setAttribute(target.matches("img") ? "src" : "href", url),
      () => pictures.delete(event),
    );
  }
});

export function loadPictures() {
  watcher.disconnect();
  for (const picture of $$("[data-picture]:not([src], [href])")) watcher.observe(picture);
}

export async function followLog() {
  const mission = state.current?.id;
  if (!mission) return;
  if (mission !== logged.mission) {
    logged = { mission, after: 0 };
    $("#log").replaceChildren();
  }
  const lines = await get(`missions/${mission}/log?after=${logged.after}`);
  const item = (line) => make("li", { className: line.level }, make("small", {}, `${line.time} `), `${line.drone} ${line.text}`);
  $("#log").prepend(...lines.slice(-LOG_LINES).reverse().map(item));
  for (const old of $$("#log li").slice(LOG_LINES)) old.remove();
  const alert = lines.findLast((line) => line.level === "alert" && line.number > alerted);
  if (alert) banner($("#alerts"), `${alert.time} ${alert.drone} ${alert.text}`);
  logged.after = lines.at(-1)?.number ?? logged.after;
  alerted = Math.max(alerted, logged.after);
}

async function listMissions() {
  const option = ({ id, start }) => new Option(`${new Date(start).toLocaleString()} (${id.slice(-6)})`, id);
  $("#missions").replaceChildren(new Option("The current mission", ""), ...(await get("missions")).map(option));
  $("#missions").value = state.chosen;
}

async function play(video) {
  const [content, player] = [await blob(`footage/${video}`), $("#player video")];
  player.src = URL.createObjectURL(content);
  $("#save-video").onclick = () => save(video.split("/").at(-1), content);
  $("#close-player").onclick = () => $("#player").close();
  $("#player").onclose = () => [player.pause(), URL.revokeObjectURL(player.src)];
  $("#player").showModal();
}

clicks.onActivity = guarded(async (mark) => {
  const content = make("div");
  if (state.tab !== "plan") show(content, (await get(`missions/${state.mission.id}/figures?name=results`)).results);
  const visits = $$(`article[data-activity="${mark.dataset.activity}"]`, content);
  $("#popup > div").replaceChildren(make("div", { className: "results" }, ...(visits.length ? visits : [make("p", {}, $("title", mark).textContent)])));
  $("#popup").hidden = false;
  loadPictures();
});
$("#popup > button").onclick = () => ($("#popup").hidden = true);
$("#missions").onchange = () => changed({ chosen: $("#missions").value });
document.addEventListener("click", ({ target }) => {
  const { video, report } = target.dataset ?? {};
  if (video) guarded(() => play(video))();
  if (report) guarded(async () => save(report, await blob(`missions/${state.mission.id}/report/${report}`)))();
});

onChange(() => {
  for (const button of $$("[data-report]")) button.disabled = !state.mission;
  $("#flown").hidden = !state.mission;
  if (state.heardAt && listed !== state.latest?.id) {
    listed = state.latest?.id;
    listMissions().catch(() => (listed = null));
  }
});
