// The chosen cell: what it holds on the map in view, and on its topic's maps of risk and presence.
const callout = L.tooltip({ direction: "top", offset: [0, -6], permanent: true, opacity: 1, className: "callout" });

// The region's outline may be rough, so a point's own town or district has the first word.
function isInRegion(view, point) {
  const [region, town, key] = [data.regions[view.region], townAt(point), placeAt(point)?.key];
  if (region.outside.includes(key) || town?.isOverseas) return false;
  if (town && region.provinces.length) return region.provinces.includes(town.province);
  return region.inside.includes(key) || encloses(region.rings, point);
}

function isModelledAt(point, subject, step) {
  const risk = stepOf(viewNamed(subject.maps[0]), step.days);
  return isInRegion(risk.view, point) && codeAt(risk.view, risk.frame, cellAt(point)) >= FIRST_ENTRY;
}

function figureOf(raster, entry) {
  if (raster.holding === "classes") return "";
  const value = raster.values[entry];
  if (raster.holding === "dates") return longDate(value);
  if (raster.holding === "whole") return numeral(value);
  return `${[data.labels.justUnder, "≈", data.labels.justOver][raster.sides[entry] + 1]} ${numeral(value)}`;
}

function readingAt(point, { view, frame }, isModelled) {
  if (!isInRegion(view, point)) return { colour: data.colours.outside, name: data.labels.outside, about: data.regions[view.region].about };
  const [code, raster] = [codeAt(view, frame, cellAt(point)), rasterOf(view)];
  const [colour, unit] = [coloursOf(view)[code], view.layers[0].unit];
  if (code === BEYOND_RANGE) return { colour, name: view.beyond, about: view.whyBeyond };
  if (code === NO_VALUE) return isModelled ? { colour, name: data.labels.blank, about: unit } : { colour, name: data.labels.noData };
  const entry = code - FIRST_ENTRY;
  const name = view.names[raster.classes[entry] - 1];
  return { colour, name: ["dates", "whole"].includes(raster.holding) ? "" : name, figure: figureOf(raster, entry), about: unit };
}

function addReading(parent, { colour, figure, name }) {
  const line = add(parent, "p", "", { class: "reading" });
  add(line, "i").style.background = colour;
  add(line, "b", figure ?? "");
  add(line, "span", name, figure && !/\p{L}/u.test(name) ? { class: "range" } : {});
  return line;
}

function cellName(cell) {
  const { lat, lng } = cell.box.getCenter();
  const degrees = (value) => `${numeral(Number(Math.abs(value).toFixed(4)))}°`;
  return `${data.labels.cell} ${degrees(lat)} ${lat < 0 ? "S" : "N"}, ${degrees(lng)} ${lng < 0 ? data.labels.west : "E"}`;
}

function drawCellChart(cell, view, high, days) {
  const raster = rasterOf(view);
  const codes = raster.days.map((ahead, frame) => [data.today + ahead, codeAt(view, frame, cell)]);
  const value = codes.filter(([, code]) => code >= FIRST_ENTRY).map(([day, code]) => [day, raster.values[code - FIRST_ENTRY]]);
  drawChart(byId("cell-chart"), { value }, high, data.today + days);
}

function showCell(point, subject, step) {
  byId("cell").hidden = !point;
  chosenCell.setLatLngs([]);
  callout.remove();
  if (!point) return;
  const [cell, isInside] = [cellAt(point), isInRegion(step.view, point)];
  const related = subject.maps.map((key) => stepOf(viewNamed(key), step.days));
  const [risk] = related;
  const isModelled = isModelledAt(point, subject, step);
  const isRepeated = ({ view }) => view.raster === step.view.raster || (view.isPresence && step.view.isPresence);
  const others = isInside && step.view.hasFigures ? related.filter((one) => !isRepeated(one)) : [];

  byId("cell-name").textContent = isInside ? cellName(cell) : data.labels.cell;
  byId("readings").replaceChildren();
  for (const one of [step, ...others]) {
    const [block, reading] = [add(byId("readings"), "div"), readingAt(point, one, isModelled)];
    add(block, "h3", one.view.heading);
    addReading(block, reading);
    add(block, "p", reading.about ?? "", { class: "small" });
    add(block, "p", [one.date, one.note].filter(Boolean).join(" · "), { class: one.isOutlook ? "small outlook" : "small" });
  }
  byId("cell-details").hidden = !isModelled || !step.view.hasFigures || rasterOf(risk.view).holding === "classes";
  if (!byId("cell-details").hidden) {
    byId("cell-chart-title").textContent = `${subject.title}: ${subject.unit}`;
    drawCellChart(cell, risk.view, subject.high, step.days);
  }

  const [content, { box }] = [document.createElement("div"), cell];
  addReading(content, readingAt(point, step, isModelled));
  callout.setLatLng(point).setContent(content).addTo(map);
  if (isInside) chosenCell.setLatLngs([box.getNorthWest(), box.getNorthEast(), box.getSouthEast(), box.getSouthWest()]);
}
