// Finding a district, province or town by its name or code, however people write it.
const MOST_MATCHES = 20;
const TOWN_ZOOM = 8;
const NUMBERS = `uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince dieciseis diecisiete
  dieciocho diecinueve veinte veintiuno veintidos veintitres veinticuatro veinticinco veintiseis veintisiete veintiocho
  veintinueve treinta`.split(/\s+/);
// A word, and the one that it stands for.
const SAME_WORDS = new Map([
  ...NUMBERS.map((word, i) => [word, String(i + 1)]),
  ...Object.entries({
    primero: "1", "1ro": "1", "1ero": "1", gral: "general", grl: "general", cnel: "coronel", cte: "comandante",
    cmte: "comandante", tte: "teniente", sgto: "sargento", alte: "almirante", pte: "presidente", pdte: "presidente",
    pcia: "presidencia", gdor: "gobernador", dr: "doctor", ing: "ingeniero", sta: "santa", sto: "santo", sgo: "santiago",
    pto: "puerto", cnia: "colonia", ldor: "libertador", bs: "buenos", as: "aires", cba: "cordoba",
  }),
]);
const FILLERS = new Set("de del el la las los y en partido departamento depto dpto provincia prov".split(" "));

// Without accents, apostrophes or the dots between initials.
function wordsOf(text) {
  const plain = text.normalize("NFD").replace(/[\p{M}'’ºª]/gu, "").toLowerCase();
  return plain.replace(/\b([a-z])\.(?=[a-z]\b)/g, "$1").match(/[\p{L}\p{N}]+/gu) ?? [];
}

const meaningOf = (word) => SAME_WORDS.get(word) ?? word;
const keyOf = (words) => words.filter((word) => !FILLERS.has(word)).map(meaningOf).join(" ");
const closeMatches = () => byId("matches").replaceChildren();

// Whether a typed word, which may be unfinished, is one of a name's. A number must be whole.
function isAmong(typed, words) {
  const begins = (word) => !/^\d+$/.test(typed) && [word, meaningOf(word), NUMBERS[word - 1] ?? ""].some((form) => form.startsWith(typed));
  return words.some((word) => meaningOf(word) === meaningOf(typed) || begins(word));
}

// From 0 for the very name to 4 for a part of a word, or Infinity. A province's name only narrows a search.
function distanceOf(place, query) {
  const all = wordsOf(query);
  const typed = keyOf(all) ? all.filter((word) => !FILLERS.has(word)) : all;
  place.words ??= [place.name, ...(place.aliases ?? [])].map(wordsOf);
  place.provinceWords ??= [place.province, ...(provinceOf(place)?.aliases ?? [])].flatMap(wordsOf);
  const distances = place.words.map((name) => {
    if (place.id === query || place.name === query || keyOf(name) === keyOf(all)) return 0;
    const others = typed.filter((word) => !isAmong(word, name));
    if (others.length < typed.length && others.every((word) => isAmong(word, place.provinceWords))) {
      const isWhole = keyOf(name).split(" ").every((word) => typed.map(meaningOf).includes(word));
      return isWhole ? 1 : name.join(" ").startsWith(all.join(" ")) ? 2 : 3;
    }
    return /\p{L}{3}/u.test(all.join("")) && name.join("").includes(all.join("")) ? 4 : Infinity;
  });
  return Math.min(...distances);
}

function goTo(found) {
  remember();
  closeMatches();
  if (found.level) zoomTo(found);
  else map.setView([found.lat, found.lon], TOWN_ZOOM, { animate: false });
  const point = found.level ? null : L.latLng(found.lat, found.lon);
  // On a phone, the map and the answer are below the keyboard.
  if (matchMedia("(pointer: coarse)").matches) document.activeElement.blur();
  return choose({ point, place: point ? placeAt(point) : found }).then(revealAnswer);
}

function search() {
  const query = byId("search").value.trim();
  closeMatches();
  if (!query) return;
  const found = [...data.places, ...data.towns]
    .map((place) => [distanceOf(place, query), place])
    .filter(([distance]) => distance < Infinity)
    .sort(([one], [other]) => one - other);
  if (!found.length) add(byId("matches"), "div", data.labels.nothing);
  if (found.length > MOST_MATCHES) add(byId("matches"), "div", filled(data.labels.tooMany, { shown: MOST_MATCHES, found: found.length }));
  for (const [, place] of found.slice(0, MOST_MATCHES)) {
    const kind = place.level ? (place.level === "provinces" ? data.labels.province : "") : place.isArea ? "" : data.labels.town;
    add(byId("matches"), "button", [fullName(place), kind].filter(Boolean).join(" · ")).onclick = () => {
      byId("search").focus({ preventScroll: true });
      goTo(place);
    };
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
