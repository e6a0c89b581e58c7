// The chosen place: its chart, figures and table.
const dateOf = (day) => new Date(Date.parse(data.firstDay) + day * 864e5);

// [day, value] pairs. The outlook's band starts on the issue date, and normals are weekly.
function points(series, key) {
  const first = key.startsWith("p") ? data.today : 0;
  const step = key.startsWith("normal") ? data.normalStep : 1;
  return (series[key] || []).map((value, i) => [first + i * step, value]).filter(([, value]) => value !== null);
}

function drawChart(subject, series) {
  const chart = byId("chart");
  chart.replaceChildren();
  const values = points(series, "value");
  const highest = Math.max(subject.high, ...["value", "p90", "normal_p90"].flatMap((key) => points(series, key).map((p) => p[1])));
  const magnitude = 10 ** Math.floor(Math.log10(highest / 4));
  const tick = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude * 5 >= highest);
  const x = (day) => 50 + (340 * day) / (series.value.length - 1);
  const y = (value) => 192 - (182 * value) / (1.04 * highest);
  const trace = (pairs) => pairs.map(([day, value]) => `${x(day).toFixed(1)},${y(value).toFixed(1)}`).join(" ");
  const line = (pairs, style) => add(chart, "polyline", "", { points: trace(pairs), fill: "none", ...style });
  const band = (low, high, fill) => add(chart, "polygon", "", { points: trace([...points(series, low), ...points(series, high).reverse()]), fill });
  const across = (value) => [[0, value], [series.value.length - 1, value]];

  for (let value = 0; value <= highest; value += tick) {
    line(across(value), { stroke: "#e6e6e6" });
    add(chart, "text", value.toLocaleString(data.locale), { x: 45, y: y(value) + 4, "text-anchor": "end" });
  }
  for (const [day] of values) {
    const date = dateOf(day);
    if (date.getUTCDate() !== 1 || date.getUTCMonth() % (values.length > 600 ? 6 : 3) || x(day) > 378) continue;
    const label = date.toLocaleDateString(data.locale, { month: "short", year: "2-digit", timeZone: "UTC" });
    add(chart, "text", label, { x: x(day), y: 209, "text-anchor": "middle" });
  }
  band("normal_p10", "normal_p90", "#d0d0d0");
  band("p10", "p90", "#2166ac55");
  line(across(subject.high), { stroke: data.colours.high, "stroke-dasharray": "5 3", "stroke-width": 1.5 });
  line([[data.today, 0], [data.today, highest]], { stroke: "#777" });
  line(values.filter(([day]) => day <= data.today), { stroke: "#1a1a1a", "stroke-width": 1.6 });
  line(values.filter(([day]) => day >= data.today), { stroke: "#2166ac", "stroke-width": 2 });
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // The apostrophe keeps a spreadsheet from running a name as a formula.
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) ? "'" : "") + value.replaceAll('"', '""')}"`;
}

function download(place, subject, series) {
  const others = ["p10", "p90", "normal_p10", "normal_p50", "normal_p90"].map((key) => new Map(points(series, key)));
  const rows = points(series, "value").map(([day, value]) => [
    place.id, place.name, subject.title, dateOf(day).toISOString().slice(0, 10), value, subject.unit,
    ...others.map((curve) => curve.get(day)), `${series.remark} ${data.note}`.trim(),
  ].map(csvCell).join(","));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", [data.columns.join(","), ...rows, ""].join("\r\n")], { type: "text/csv" }));
  link.download = `${place.id}_${subject.title}.csv`.replace(/[^\p{L}\p{N}.]+/gu, "_");
  link.click();
}

function showPlace(place, subject) {
  const series = subject.places[place.key];
  byId("chosen").setAttribute("d", place.path);
  byId("place-name").textContent = fullName(place);
  const about = series.facts ? `${subject.unit}. ${series.remark}` : series.remark || data.labels.noData;
  byId("place-about").textContent = `${subject.title}: ${about}`;
  byId("details").hidden = !series.facts;
  if (!series.facts) return;
  drawChart(subject, series);
  byId("facts").replaceChildren();
  subject.facts.forEach((title, i) => {
    const row = add(byId("facts"), "tr");
    add(row, "td", title);
    add(row, "td", series.facts[i]);
  });
  byId("caveat").textContent = subject.caveat;
  byId("download").onclick = () => download(place, subject, series);
}

function fullName(place) {
  return place.province ? `${place.name} (${place.province})` : place.name;
}
