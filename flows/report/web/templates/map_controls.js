// Choosing a map, a date and a cell, and showing what is chosen.
const subjects = inflated(data.subjects).then((response) => response.json());
let [choices, shownPlace] = [0, null];

function offer(id, labels, index) {
  const select = byId(id);
  if ([...select.options].map((option) => option.text).join() !== labels.join()) {
    select.replaceChildren(...labels.map((label) => new Option(label)));
  }
  select.selectedIndex = index;
  select.disabled = labels.length < 2;
}

function showControls({ view, frame, days, date }) {
  const [steps, slider] = [rasterOf(view).days ?? [0], byId("slider")];
  offer("product", data.products.map((one) => one.title), data.products.indexOf(view.product));
  offer("view", view.product.views.map((one) => one.title), view.product.views.indexOf(view));
  const leads = date ? view.layers.map((one) => one.lead) : [];
  const lead = view.layers.findIndex((one) => one.days === days);
  offer("lead", lead < 0 ? [...leads, "–"] : leads, lead < 0 ? leads.length : lead);
  if (lead < 0) byId("lead").lastChild.disabled = true;
  slider.max = steps.length - 1;
  slider.value = frame;
  slider.style.setProperty("--issue-date", steps.indexOf(0) / (steps.length - 1));
  slider.setAttribute("aria-valuetext", `${date} ${view.notes[frame]}`);
  for (const id of ["slider", "earlier", "later"]) byId(id).disabled = steps.length < 2;
}

function showLegend({ view, days, date, note, isOutlook }) {
  const { unit, legend } = view.layers[0];
  byId("layer-title").textContent = (days && view.layers.find((one) => one.days === days)?.title) || view.heading;
  byId("layer-date").textContent = [date || data.labels.issue, isOutlook ? data.labels.ahead : ""].filter(Boolean).join(" · ");
  byId("when-date").textContent = date;
  byId("when-note").textContent = note;
  for (const id of ["when", "layer-date"]) byId(id).classList.toggle("outlook", isOutlook);
  byId("weakness").textContent = view.product.weakness;
  byId("unit").textContent = unit;
  byId("classes").replaceChildren();
  const missing = [data.colours.noData, view.hasBlanks ? data.labels.blankOrNoData : data.labels.noData];
  for (const [colour, label] of [...legend, missing, [data.colours.outside, data.labels.outside]]) {
    const row = add(byId("classes"), "div");
    add(row, "i").style.background = colour;
    add(row, "span", label);
  }
}

// The cells and all the words about them change together, once the cells are unpacked.
async function choose(changes) {
  const [turn, main] = [++choices, document.querySelector("main")];
  const step = stepOf(Object.assign(chosen, changes).view, chosen.days);
  main.setAttribute("aria-busy", true);
  byId("odd-link").hidden = true;
  showControls(step);
  writeLinkSoon();
  const subject = (await subjects)[step.view.product.subject] ?? Object.values(await subjects)[0];
  await Promise.all([step.view, ...subject.maps.map(viewNamed)].map(unpacked));
  if (turn !== choices) return;
  drawCells(step);
  showLegend(step);
  showAnswer(chosen, subject, step);
  showRanking(chosen.place, subject, step);
  showCell(chosen.point, subject, step);
  showPlace(chosen.place, subject, step);
  showSurveys(chosen.place, subject);
  byId("hint").hidden = Boolean(chosen.point || chosen.place);
  if (chosen.place !== shownPlace) byId("panel").scrollTop = 0;
  shownPlace = chosen.place;
  main.setAttribute("aria-busy", false);
}

// A reader's own choice, which Back undoes.
function pick(changes) {
  remember(Object.keys(changes).join() === "days");
  return choose(changes);
}

// As the link will have it, so that the link restores the same cell.
function choosePoint(exact) {
  const point = L.latLng(degreesOf(exact));
  pick({ point, place: placeAt(point) }).then(revealAnswer);
}

function chooseStep(frame) {
  const days = rasterOf(chosen.view).days[frame];
  if (days !== undefined) pick({ days });
}

byId("product").onchange = ({ target }) => {
  const offered = data.products[target.selectedIndex].views;
  pick({ view: offered.find((one) => one.title === chosen.view.title) ?? offered[0] });
};
byId("view").onchange = ({ target }) => pick({ view: chosen.view.product.views[target.selectedIndex] });
byId("lead").onchange = ({ target }) => pick({ days: chosen.view.layers[target.selectedIndex].days });
byId("slider").oninput = ({ target }) => chooseStep(target.valueAsNumber);
byId("earlier").onclick = () => chooseStep(byId("slider").valueAsNumber - 1);
byId("later").onclick = () => chooseStep(byId("slider").valueAsNumber + 1);
byId("zoom-in").onclick = () => map.zoomIn();
byId("zoom-out").onclick = () => map.zoomOut();
byId("reset").onclick = goHome;
map.on("click", ({ latlng }) => {
  closeMatches();
  choosePoint(latlng);
});
byId("map").addEventListener("keydown", ({ key }) => {
  if (key === "Enter") choosePoint(map.getCenter());
  if (key === "Escape") pick({ point: null, place: null });
});
followLink();
