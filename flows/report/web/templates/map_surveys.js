// The house surveys: the chosen place's totals, and the places to spray, listed and outlined.
const sprayOutlines = L.polygon([], { className: "to-spray", interactive: false }).addTo(map).bringToBack();
// A place that is merely surrounded by such places has their outline, but no dot.
const sprayDots = L.layerGroup().addTo(map);

function showSurveys(place, { surveys }) {
  byId("surveys").hidden = !surveys;
  byId("place-surveys").hidden = !(surveys && place);
  sprayOutlines.setLatLngs(surveys?.toSpray.flatMap((key) => data.places[key].rings) ?? []);
  sprayDots.clearLayers();
  if (!surveys) return;
  for (const centre of surveys.centres) L.circleMarker(centre, { radius: 4, className: "to-spray dot", interactive: false }).addTo(sprayDots);
  byId("place-surveys").replaceChildren();
  add(byId("place-surveys"), "h3", surveys.title);
  for (const sentence of surveys.places[place?.key] ?? []) add(byId("place-surveys"), "p", sentence);
  add(byId("place-surveys"), "p", surveys.rule, { class: "small" });
  if (surveys.toSpray.length) {
    const row = add(byId("classes"), "div");
    add(row, "i", "●", { class: "to-spray" });
    add(row, "span", surveys.legend);
  }
  if (byId("surveys").firstChild) return;
  add(byId("surveys"), "h3", surveys.firstTitle);
  const list = add(byId("surveys"), "ol");
  for (const one of surveys.first.map((key) => data.places[key])) {
    add(add(list, "li"), "button", fullName(one), { class: "place" }).onclick = () => goTo(one);
  }
  const method = add(byId("surveys"), "details", "", { class: "small" });
  add(method, "summary", surveys.notesTitle);
  for (const note of surveys.notes) add(method, "p", note);
}
