// What is drawn on the map: land, cells, borders, and the chosen place and cell.
const map = L.map("map", {
  attributionControl: false, zoomControl: false, trackResize: false, keyboardPanDelta: 40,
  zoomAnimation: false, zoomSnap: 0.25, minZoom: 1, maxZoom: 13,
});
const goHome = () => map.fitBounds(data.home, { animate: false });
goHome();
L.control.scale({ imperial: false }).addTo(map).getContainer().title = data.labels.scale;
map.createPane("land").style.zIndex = 250;
map.createPane("cells").style.zIndex = 300;
if (data.baseMap) {
  L.tileLayer(data.baseMap).addTo(map);
  document.body.classList.add("on-base-map");
}

function ringsOf(outline) {
  return outline.map((steps) => {
    const ring = [];
    for (let i = 0, east = 0, north = 0; i < steps.length; i += 2) {
      ring.push(L.latLng((north += steps[i + 1]) / data.unitsPerDegree, (east += steps[i]) / data.unitsPerDegree));
    }
    return ring;
  });
}

// Whether a line east from the point crosses the rings an odd number of times.
function encloses(rings, { lat, lng }) {
  let isInside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [a, b] = [ring[i - 1], ring[i]];
      if (a.lat > lat !== b.lat > lat && lng < a.lng + ((lat - a.lat) / (b.lat - a.lat)) * (b.lng - a.lng)) isInside = !isInside;
    }
  }
  return isInside;
}

for (const area of [...data.places, ...Object.values(data.regions)]) area.rings = ringsOf(area.outline);
const [districts, provinces] = ["districts", "provinces"].map((level) => data.places.filter((place) => place.level === level));
const provinceOf = (place) => provinces.find(({ name }) => name === place.province);
const townAt = (point) => data.towns.find(({ lat, lon }) => lat === point.lat && lon === point.lng);

// A town on a border or a coast may lie just outside the outline of its own province.
function placeAt(point) {
  const town = townAt(point);
  const candidates = town ? districts.filter(({ province }) => province === town.province) : [...districts, ...provinces];
  return candidates.find((place) => encloses(place.rings, point)) ?? (town && provinceOf(town)) ?? null;
}

function zoomTo({ box }) {
  if (box) map.fitBounds(L.latLngBounds(box).pad(0.15), { maxZoom: 9, animate: false });
}

for (const { rings } of provinces) {
  L.polygon(rings, { pane: "land", interactive: false, stroke: false, fillColor: data.colours.outside, fillOpacity: 1 }).addTo(map);
}
for (const place of [...districts, ...provinces]) {
  const interactive = place.level === "districts" || !districts.length;
  const shape = L.polygon(place.rings, { className: place.level, interactive }).addTo(map);
  add(shape.getElement(), "title", fullName(place));
}
const chosenOutline = L.polygon([], { className: "chosen-place", interactive: false }).addTo(map);
const chosenCell = L.polygon([], { className: "chosen-cell", interactive: false }).addTo(map);

// In the pixels of zoom 0.
function pathOf(region) {
  const path = new Path2D();
  for (const ring of region.rings) {
    ring.map((point) => map.project(point, 0)).forEach(({ x, y }, i) => (i ? path.lineTo(x, y) : path.moveTo(x, y)));
  }
  return path;
}

const canvas = add(map.getPane("cells"), "canvas", "", { id: "cells" });
let drawnStep = null;

// Every row's edges are projected, since rows of equal latitude are not equally tall in Web Mercator.
function drawCells(step) {
  drawnStep = step;
  const [size, density, corner] = [map.getSize(), devicePixelRatio, map.containerPointToLayerPoint([0, 0])];
  const origin = corner.add(map.getPixelOrigin());
  L.DomUtil.setPosition(canvas, corner);
  Object.assign(canvas, { width: Math.round(size.x * density), height: Math.round(size.y * density) });
  Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });

  const [pen, scale, region] = [canvas.getContext("2d"), density * 2 ** map.getZoom(), data.regions[step.view.region]];
  pen.setTransform(scale, 0, 0, scale, -origin.x * density, -origin.y * density);
  pen.clip((region.path ??= pathOf(region)), "evenodd");
  pen.resetTransform();
  pen.fillStyle = data.colours.noData;
  pen.fillRect(0, 0, canvas.width, canvas.height);

  const pixel = (lat, lng) => map.project([lat, lng]).subtract(origin).multiplyBy(density).round();
  const edges = (count, at, most) => Array.from({ length: count + 1 }, (_, i) => Math.min(Math.max(at(i), 0), most));
  const tops = edges(grid.rows, (row) => pixel(grid.north - row * grid.latStep, 0).y, canvas.height);
  const lefts = edges(grid.columns, (column) => pixel(0, grid.west + column * grid.lonStep).x, canvas.width);
  const [codes, colours] = [codesOf(step.view, step.frame), coloursOf(step.view)];
  for (let row = 0; row < grid.rows; row++) {
    const [height, first] = [tops[row + 1] - tops[row], row * grid.columns];
    for (let start = 0, end = 0; height && start < grid.columns; start = end) {
      const colour = colours[codes[first + start]];
      while (end < grid.columns && colours[codes[first + end]] === colour) end++;
      pen.fillStyle = colour;
      pen.fillRect(lefts[start], tops[row], lefts[end] - lefts[start], height);
    }
  }
}

map.on("move viewreset", () => drawnStep && drawCells(drawnStep));
map.on("zoomend", () => byId("map").classList.toggle("far", map.getZoom() < 5.5)).fire("zoomend");
// The frame also changes when the words around it do, and Leaflet alone would let the centre drift.
new ResizeObserver(() => {
  const centre = map.getCenter();
  map.invalidateSize({ pan: false }).setView(centre, map.getZoom(), { reset: true });
}).observe(byId("map"));
