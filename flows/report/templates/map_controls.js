// Choosing a map, searching and clicking.
const MOST_MATCHES = 8;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
let chosen = null;
let subject = Object.values(data.subjects)[0];

// Refill a list, keeping the same choice if it is still on offer.
function offer(id, items, label) {
  const select = byId(id);
  const kept = select.value;
  select.replaceChildren(...items.map((item) => new Option(item[label])));
  select.selectedIndex = Math.max(items.findIndex((item) => item[label] === kept), 0);
  select.disabled = items.length < 2;
  return items[select.selectedIndex];
}

function refresh() {
  const product = offer("product", data.products, "title");
  const view = offer("view", product.views, "title");
  const layer = offer("lead", view.layers.map((one) => (one.days === null ? { ...one, lead: "–" } : one)), "lead");
  byId("raster").setAttribute("href", layer.image);
  byId("layer-title").textContent = layer.title;
  byId("weakness").textContent = product.weakness;
  byId("unit").textContent = layer.unit;
  byId("classes").replaceChildren();
  for (const [colour, label] of [...layer.legend, [data.colours.noData, data.labels.noData]]) {
    const row = add(byId("classes"), "div");
    add(row, "i").style.background = colour;
    add(row, "span", label);
  }
  subject = data.subjects[product.subject] ?? subject;
  if (chosen) showPlace(chosen, subject);
}

function choose(place) {
  chosen = place;
  byId("matches").replaceChildren();
  showPlace(place, subject);
  byId("place-name").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

function search() {
  const wanted = plain(byId("search").value);
  byId("matches").replaceChildren();
  if (!wanted) return;
  const rank = (place) => (plain(place.name) === wanted ? 0 : plain(place.name).startsWith(wanted) ? 1 : 2);
  const found = data.places.filter((place) => plain(fullName(place)).includes(wanted) || place.id === wanted);
  if (!found.length) add(byId("matches"), "div", data.labels.nothing);
  for (const place of found.sort((one, other) => rank(one) - rank(other)).slice(0, MOST_MATCHES)) {
    add(byId("matches"), "button", fullName(place)).onclick = () => {
      choose(place);
      lookAt(place.shape);
    };
  }
}

for (const place of data.places) {
  add(byId("land"), "path", "", { d: place.path, fill: data.colours.noData });
  place.shape = add(byId(place.level), "path", "", { d: place.path, "data-id": place.id });
  add(place.shape, "title", fullName(place));
  place.shape.onclick = () => dragged < 6 && choose(place);
}
["x", "y", "width", "height"].forEach((name, i) => byId("raster").setAttribute(name, data.raster[i]));
for (const id of ["product", "view", "lead"]) byId(id).onchange = refresh;
byId("search").oninput = search;
byId("search").onkeydown = (event) => event.key === "Enter" && byId("matches").querySelector("button")?.click();
look(data.home);
refresh();
