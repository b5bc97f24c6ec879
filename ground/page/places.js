// Activities that the operator clicks on the map.
import { $, make, shape } from "./dom.js";
import { pin } from "./map.js";

let places = [];
let made = 0;

export const placeCount = () => places.length;

export function clearPlaces() {
  for (const place of places) place.remove();
}

/** `taken` has the ids that are in use. */
export function addPlace(x, y, models, taken, onEdit) {
  let name;
  do name = `place-${++made}`;
  while (taken.has(name));
  const number = (label, value) => make("input", { type: "number", min: 0, value, ariaLabel: label });
  const choices = [...models.map((model) => new Option(model)), new Option("record only", "")];
  const after = Number(places.at(-1)?.fields[1].value ?? 2) + 3;
  const fields = [
    make("input", { value: name, ariaLabel: "Name" }),
    number("Minutes until it starts", after),
    number("Seconds to film", 60),
    number("Height in metres", 30),
    make("select", { ariaLabel: "Model" }, ...choices),
  ];
  const label = shape("text", { x: 10, y: 4 }, name);
  const mark = pin(x, -y, "placed", shape("circle", { r: 6 }), label);
  const remove = make("button", { className: "link", ariaLabel: "Remove" }, "✕");
  const row = make("tr", {}, ...[...fields, remove].map((field) => make("td", {}, field)));
  const place = { x, y, fields, remove: () => [row.remove(), mark.remove(), (places = places.filter((other) => other !== place))] };
  remove.onclick = () => [place.remove(), onEdit()];
  row.oninput = () => [(label.textContent = fields[0].value), onEdit()];
  places.push(place);
  $("#places tbody").append(row);
  $("#placed").append(mark);
}

/** As an activities file, whose minutes count from `fromS`. */
export function placesFile(fromS) {
  const lines = places.map(({ x, y, fields }) => {
    const [name, minutes, seconds, height, model] = fields.map((field) => field.value);
    const cells = [name, x.toFixed(1), y.toFixed(1), height, Math.round(fromS + minutes * 60), seconds, model];
    return cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`).join(",");
  });
  return new File([["id,x,y,z,start,duration,model", ...lines].join("\n")], "places on the map");
}
