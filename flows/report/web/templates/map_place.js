// The chosen place: its chart, figures and table.
const BANDS = ["p10", "p90", "normal_p10", "normal_p50", "normal_p90"];

// [day, value] pairs. The outlook's band starts on the issue date, and normals are weekly.
function points(series, key) {
  const first = key.startsWith("p") ? data.today : 0;
  const step = key.startsWith("normal") ? data.normalStep : 1;
  return (series[key] || []).map((value, i) => [first + i * step, value]).filter(([, value]) => value !== null);
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // The apostrophe keeps a spreadsheet from running a name as a formula.
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) ? "'" : "") + value.replaceAll('"', '""')}"`;
}

function download(place, subject, series) {
  const others = BANDS.map((key) => new Map(points(series, key)));
  const rows = points(series, "value").map(([day, value]) => [
    place.id, place.name, subject.title, isoDate(day), value, subject.unit,
    ...others.map((curve) => curve.get(day)), `${series.remark} ${data.note}`.trim(), place.province, isoDate(data.today),
  ].map(csvCell).join(","));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", [data.columns.join(","), ...rows, ""].join("\r\n")], { type: "text/csv" }));
  link.download = `${isoDate(data.today)}_${`${place.id} ${fullName(place)} ${subject.title}`.replace(/[^\p{L}\p{N}]+/gu, "_")}.csv`;
  link.click();
}

// Buttons to the place's province and, from a map that has no figures by place, to the one that has.
function showRelated(place, subject, { view }) {
  const province = place && view.hasFigures && provinceOf(place);
  byId("to-province").hidden = !province;
  byId("to-province").textContent = filled(data.labels.toProvince, { province: province?.name });
  byId("to-province").onclick = () => goTo(province);
  byId("to-product").hidden = !place || view.hasFigures;
  byId("to-product").textContent = filled(data.labels.toProduct, { topic: subject.title });
  byId("to-product").onclick = () => pick({ view: viewNamed(subject.maps[0]) });
}

function showPlace(place, subject, step) {
  const series = place && step.view.hasFigures && subject.places[place.key];
  chosenOutline.setLatLngs(place?.rings ?? []);
  showRelated(place, subject, step);
  byId("place").hidden = !series?.facts;
  if (!series?.facts) return;
  const day = data.today + step.days;
  byId("place-title").textContent = `${place.name}: ${subject.title}`;
  byId("place-about").textContent = subject.unit;
  drawChart(byId("chart"), Object.fromEntries(["value", ...BANDS].map((key) => [key, points(series, key)])), subject.high, day);
  byId("facts").replaceChildren();
  subject.facts.forEach((title, i) => {
    const row = add(byId("facts"), "tr");
    add(row, "td", title);
    add(row, "td", series.facts[i]);
  });
  byId("caveat").textContent = subject.caveat;
  byId("download").onclick = () => download(place, subject, series);
}
