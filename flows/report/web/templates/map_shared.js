const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Text only ever goes in through textContent, so no name can become markup.
function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

const views = data.products.flatMap((product) => product.views.map((view) => Object.assign(view, { product })));
const viewNamed = (key) => views.find((view) => view.key === key);

// All that the reader has chosen, besides where the map looks. `days` count from the issue date.
const chosen = { view: views[0], days: 0, point: null, place: null };

const DAY = 864e5;
const dateOf = (day) => new Date(Date.parse(data.firstDay) + day * DAY);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const longDate = (days) => dateOf(data.today + days).toLocaleDateString(data.locale, { dateStyle: "long", timeZone: "UTC" });
const numeral = (value) => value.toLocaleString(data.locale, { maximumFractionDigits: 12 }).replace("-", "−");
const fullName = (place) => (place.province ? `${place.name} (${place.province})` : place.name);
const filled = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name]);

async function inflated(packed) {
  const letters = atob(packed);
  const bytes = new Uint8Array(letters.length).map((_, i) => letters.charCodeAt(i));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}
