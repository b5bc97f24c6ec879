// Panning and zooming the station's map, with the drones over it and tiles beneath. Units are metres, y pointing south.
import { $, $$, setText, shape, show } from "./dom.js";
import { colour, onChange, stale, state } from "./state.js";

const chart = $("#chart");
const radians = (degrees) => (degrees * Math.PI) / 180;
let depot = null;
let whole = ""; // the figure's own viewBox
let view = null; // the centre, and metres per pixel
let moved = false; // by the operator, who then keeps that view

export const clicks = { onPlace: () => {}, onActivity: () => {} };

export function showMap(html) {
  show($("#map"), html);
  const figure = $("#map .map");
  $("#map-hint").hidden = Boolean(figure);
  if (!figure) return;
  const site = { lat: Number(figure.dataset.lat), lon: Number(figure.dataset.lon) };
  if (site.lat !== depot?.lat || site.lon !== depot?.lon) moved = false;
  [depot, whole] = [site, figure.dataset.box];
  if (moved) apply();
  else fit();
}

export const pin = (x, y, className, ...children) =>
  shape("g", { class: className, transform: `translate(${x} ${y})` }, shape("g", { class: "pin" }, ...children));

function fit() {
  if (!whole || !chart.clientHeight) return;
  const [west, top, width, height] = whole.split(" ").map(Number);
  view = { x: west + width / 2, y: top + height / 2, scale: Math.max(width / chart.clientWidth, height / chart.clientHeight) };
  moved = false;
  apply();
}

function apply() {
  const [width, height] = [chart.clientWidth * view.scale, chart.clientHeight * view.scale];
  const box = [view.x - width / 2, view.y - height / 2, width, height];
  for (const layer of $$("#tiles, #overlay, #map .map")) layer.setAttribute("viewBox", box.join(" "));
  chart.style.setProperty("--metres-per-pixel", view.scale);
  const power = 10 ** Math.floor(Math.log10(view.scale * 160));
  const metres = [5, 2, 1].map((step) => step * power).find((length) => length <= view.scale * 160);
  setText($("#ruler"), metres < 1000 ? `${metres} m` : `${metres / 1000} km`);
  $("#ruler").style.width = `${metres / view.scale}px`;
  if (state.settings.tiles) drawTiles(box);
}

/** Metres per degree east and north. This is only for drawing, and errs by about a metre at 5 km. */
function metresPerDegree() {
  const flattening = 1 - 0.00669438 * Math.sin(radians(depot.lat)) ** 2;
  return [(111319.49 * Math.cos(radians(depot.lat))) / flattening ** 0.5, 110574.28 / flattening ** 1.5];
}

function local(lat, lon) {
  const [east, north] = metresPerDegree();
  return [(((lon - depot.lon + 540) % 360) - 180) * east, (depot.lat - lat) * north];
}

function drawTiles([west, top, width, height]) {
  const [east, north] = metresPerDegree();
  const zoom = Math.max(1, Math.min(19, Math.round(Math.log2((360 * east) / 256 / view.scale))));
  const count = 2 ** zoom;
  const column = (x) => Math.floor(((depot.lon + x / east + 180) / 360) * count);
  const row = (y) => Math.floor(((1 - Math.asinh(Math.tan(radians(depot.lat - y / north))) / Math.PI) / 2) * count);
  const corner = (x, y) => local((Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) * 180) / Math.PI, (x / count) * 360 - 180);
  const shown = new Map($$("#tiles image").map((tile) => [tile.getAttribute("href"), tile]));
  for (let x = column(west); x <= column(west + width); x++) {
    for (let y = row(top); y <= row(top + height); y++) {
      const href = state.settings.tiles.replace("{z}", zoom).replace("{x}", (x + count) % count).replace("{y}", y);
      if (shown.delete(href)) continue;
      const [[left, upper], [right, lower]] = [corner(x, y), corner(x + 1, y + 1)];
      const tile = shape("image", { href, x: left, y: upper, width: right - left, height: lower - upper, preserveAspectRatio: "none" });
      tile.onerror = () => tile.setAttribute("visibility", "hidden");
      $("#tiles").append(tile);
    }
  }
  for (const tile of shown.values()) tile.remove();
}

function pointAt(event) {
  const box = chart.getBoundingClientRect();
  const offset = (at, from, size) => (at - from - size / 2) * view.scale;
  return [view.x + offset(event.clientX, box.left, box.width), view.y + offset(event.clientY, box.top, box.height)];
}

function zoomBy(factor, about) {
  if (!view) return;
  const [x, y] = about ?? [view.x, view.y];
  const scale = Math.max(0.05, Math.min(200, view.scale * factor));
  view = { x: x + ((view.x - x) * scale) / view.scale, y: y + ((view.y - y) * scale) / view.scale, scale };
  moved = true;
  apply();
}

const onTheMap = (event) => view && !event.target.closest("#zoom, #popup");
const pointers = new Map();
let draggedPx = 0;

chart.onpointerdown = (event) => {
  if (!onTheMap(event)) return;
  if (!pointers.size) draggedPx = 0;
  pointers.set(event.pointerId, event);
};
window.onpointerup = window.onpointercancel = (event) => pointers.delete(event.pointerId);
window.onpointermove = (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
  const other = [...pointers.values()].find((pointer) => pointer !== last);
  const apart = (pointer) => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
  pointers.set(event.pointerId, event);
  draggedPx += Math.hypot(dx, dy);
  if (other) return zoomBy(apart(last) / apart(event), pointAt(other));
  view = { ...view, x: view.x - dx * view.scale, y: view.y - dy * view.scale };
  zoomBy(1);
};
chart.onwheel = (event) => {
  if (!onTheMap(event)) return;
  event.preventDefault();
  zoomBy(2 ** (event.deltaY / 400), pointAt(event));
};
chart.onclick = (event) => {
  if (!onTheMap(event) || draggedPx > 6) return;
  const [mark, [x, y]] = [event.target.closest(".mark"), pointAt(event)];
  if (mark) return clicks.onActivity(mark);
  clicks.onPlace(x, -y);
};
[() => zoomBy(0.5), () => zoomBy(2), fit].forEach((action, index) => ($$("#zoom button")[index].onclick = action));
new ResizeObserver(() => (moved ? apply() : fit())).observe(chart);

onChange(() => {
  const placed = state.drones.filter((drone) => depot && !state.chosen && drone.telemetry?.lat != null);
  const crowded = placed.filter((drone) => drone.telemetry.armed).length > 8;
  const marker = (drone) => {
    const { lat, lon, alt_m: altM, armed } = drone.telemetry;
    const label = armed ? `${drone.id}${crowded ? "" : ` ${Math.round(altM)} m`}${stale(drone) ? ", stale" : ""}` : "";
    const body = shape("path", { d: "M0-10L10 0 0 10-10 0z", transform: `scale(${armed ? 1 : 0.55})` });
    const className = `aircraft ${colour(drone.id)} ${stale(drone) ? "stale" : ""}`;
    return pin(...local(lat, lon), className, body, shape("text", { y: -14, "text-anchor": "middle" }, label));
  };
  $("#aircraft").replaceChildren(...placed.map(marker));
});
