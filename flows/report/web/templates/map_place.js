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
    ...others.map((curve) => curve.get(day)), `${series.remark} ${data.note}`.trim(),
  ].map(csvCell).join(","));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", [data.columns.join(","), ...rows, ""].join("\r\n")], { type: "text/csv" }));
  link.download = `${place.id}_${subject.title}.csv`.replace(/[^\p{L}\p{N}.]+/gu, "_");
  link.click();
}

function showPlace(place, subject, step) {
  byId("place").hidden = !place;
  chosenOutline.setLatLngs(place?.rings ?? []);
  if (!place) return;
  const series = subject.places[place.key];
  byId("place-name").textContent = fullName(place);
  const about = series.facts ? `${subject.unit}. ${series.remark}` : series.remark || data.labels.noData;
  byId("place-about").textContent = `${subject.title}: ${about}`;
  byId("details").hidden = !series.facts;
  if (!series.facts) return;
  const day = data.today + step.days;
  const kind = step.days > 0 ? data.labels.mean : data.labels.modelled;
  byId("place-then").textContent = step.days && series.value[day] !== null ? `${kind}, ${step.date}: ${numeral(series.value[day])}` : "";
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
