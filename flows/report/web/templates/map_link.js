// The view as a link. It holds names, dates and degrees, so it also opens in another issue.
const LINK_PAUSE_MS = 250; // Safari refuses frequent changes of address
const degreesOf = ({ lat, lng }) => [lat, lng].map((value) => Number(value.toFixed(4)));
const placeKey = (place) => `${place.level}:${place.id}`;
let [linkTimer, isMovingInTime] = [null, false];

function writeLink() {
  clearTimeout(linkTimer);
  const step = stepOf(chosen.view, chosen.days);
  const parts = new URLSearchParams({ map: chosen.view.key });
  if (step.date) parts.set("date", isoDate(data.today + step.days));
  parts.set("centre", degreesOf(map.getCenter()));
  parts.set("zoom", map.getZoom());
  if (chosen.place) parts.set("place", placeKey(chosen.place));
  if (chosen.point) parts.set("cell", degreesOf(chosen.point));
  history.replaceState(null, "", `#${parts}`.replace(/%2C|%3A/g, decodeURIComponent));
}

function writeLinkSoon() {
  clearTimeout(linkTimer);
  linkTimer = setTimeout(writeLink, LINK_PAUSE_MS);
  byId("link-said").textContent = "";
}

// Keeps the view for Back, before a choice changes it. Several steps through the dates count as one choice.
function remember(isDate = false) {
  if (!(isDate && isMovingInTime)) {
    writeLink();
    history.pushState(null, "", location.href);
  }
  isMovingInTime = isDate;
}

function pointFrom(text) {
  const [lat, lng] = /^(-?[\d.]+),(-?[\d.]+)$/.exec(text)?.slice(1).map(Number) ?? [];
  return Math.abs(lat) <= 90 && Math.abs(lng) <= 720 ? L.latLng(lat, lng) : null;
}

function followLink() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const [view, centre, zoom] = [viewNamed(asked.get("map")), pointFrom(asked.get("centre")), parseFloat(asked.get("zoom"))];
  const days = Math.round((Date.parse(asked.get("date")) - dateOf(data.today)) / DAY);
  const place = data.places.find((one) => placeKey(one) === asked.get("place")) ?? null;
  const point = pointFrom(asked.get("cell"));
  const middle = centre ?? point ?? (place?.box && Number.isFinite(zoom) && L.latLngBounds(place.box).getCenter());
  if (middle) map.setView(middle, Number.isFinite(zoom) ? zoom : TOWN_ZOOM, { reset: true });
  else if (place?.box) zoomTo(place);
  else goHome();
  isMovingInTime = false;
  const step = stepOf(view ?? views[0], days || 0);
  choose({ view: step.view, days: step.days, place: place ?? (point && placeAt(point)), point });
  const found = { map: view, date: step.days === days, place, cell: point };
  byId("odd-link").hidden = Object.keys(found).every((key) => found[key] || !asked.has(key));
}

byId("link").onclick = async () => {
  writeLink();
  try {
    await navigator.clipboard.writeText(location.href);
    byId("link-said").textContent = data.labels.copied;
  } catch {
    byId("link-said").textContent = data.labels.notCopied;
  }
};
addEventListener("popstate", followLink);
map.on("moveend", writeLinkSoon);
