// Towns: capitals first and then by size, as many as have room for their names.
const LETTER_WIDTH = 6.5;
const townLayer = L.layerGroup().addTo(map);
const leastPopulation = (zoom) => 2e6 / 4 ** (zoom - 4);

function townMarker(town) {
  const name = document.createElement("span");
  name.textContent = town.name;
  const icon = L.divIcon({ className: town.is_capital ? "town capital" : "town", html: name, iconSize: [6, 6] });
  return L.marker([town.lat, town.lon], { icon, interactive: false, keyboard: false });
}

function showTowns() {
  const taken = [];
  townLayer.clearLayers();
  for (const town of data.towns) {
    if (town.isArea) continue;
    if (!town.is_capital && town.population < leastPopulation(map.getZoom())) continue;
    const at = map.project([town.lat, town.lon]);
    const room = L.bounds(at.subtract([8, 9]), at.add([14 + LETTER_WIDTH * town.name.length, 9]));
    if (taken.some((other) => other.intersects(room))) continue;
    taken.push(room);
    townLayer.addLayer((town.marker ??= townMarker(town)));
  }
}

const islands = Object.assign(document.createElement("div"), { textContent: data.labels.malvinas });
L.marker([-52.4, -59.5], {
  icon: L.divIcon({ className: "islands", html: islands, iconSize: [80, 26], iconAnchor: [40, 0] }), interactive: false, keyboard: false,
}).addTo(map);
map.on("zoomend", showTowns);
showTowns();
