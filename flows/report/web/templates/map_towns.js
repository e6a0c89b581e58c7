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
    if (!town.is_capital && town.population < leastPopulation(map.getZoom())) continue;
    const at = map.project([town.lat, town.lon]);
    const room = L.bounds(at.subtract([8, 9]), at.add([14 + LETTER_WIDTH * town.name.length, 9]));
    if (taken.some((other) => other.intersects(room))) continue;
    taken.push(room);
    townLayer.addLayer((town.marker ??= townMarker(town)));
  }
}

map.on("zoomend", showTowns);
showTowns();
