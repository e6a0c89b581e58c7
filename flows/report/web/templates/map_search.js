// Finding a district, province or town by its name or code.
const MOST_MATCHES = 8;
const TOWN_ZOOM = 8;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const closeMatches = () => byId("matches").replaceChildren();

function goTo(found) {
  closeMatches();
  byId("search").focus({ preventScroll: true });
  if (found.level) {
    if (found.box) map.fitBounds(L.latLngBounds(found.box).pad(0.3), { maxZoom: 9, animate: false });
    choose({ place: found, point: null });
  } else {
    map.setView([found.lat, found.lon], TOWN_ZOOM, { animate: false });
    choosePoint(L.latLng(found.lat, found.lon));
  }
  // On a phone, the map and the panel are below the keyboard.
  if (matchMedia("(pointer: coarse)").matches) byId("search").blur();
  byId("frame").scrollIntoView({ block: "nearest" });
}

function search() {
  const wanted = plain(byId("search").value);
  closeMatches();
  if (!wanted) return;
  const rank = (place) => (plain(place.name) === wanted ? 0 : plain(place.name).startsWith(wanted) ? 1 : 2);
  const found = [...data.places, ...data.towns].filter((place) => plain(fullName(place)).includes(wanted) || place.id === wanted);
  if (!found.length) add(byId("matches"), "div", data.labels.nothing);
  for (const place of found.sort((one, other) => rank(one) - rank(other)).slice(0, MOST_MATCHES)) {
    add(byId("matches"), "button", place.level ? fullName(place) : `${fullName(place)} · ${data.labels.town}`).onclick = () => goTo(place);
  }
}

byId("search").oninput = search;
byId("finder").onkeydown = (event) => {
  const stops = [byId("search"), ...byId("matches").querySelectorAll("button")];
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (move) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + move]?.focus();
  } else if (event.key === "Enter" && event.target === stops[0]) {
    stops[1]?.click();
  } else if (event.key === "Escape") {
    closeMatches();
    stops[0].focus();
  }
};
