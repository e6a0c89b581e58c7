// A year and its outlook. Each of `curves` is a list of [day, value], and only `value` is needed.
function drawChart(chart, curves, high, markedDay) {
  chart.replaceChildren();
  const pairs = (key) => curves[key] ?? [];
  const [values, floor] = [curves.value, chart.viewBox.baseVal.height - 23];
  const lastDay = Math.max(data.today, ...values.map(([day]) => day));
  const highest = Math.max(high, ...["value", "p90", "normal_p90"].flatMap((key) => pairs(key).map(([, value]) => value)));
  const magnitude = 10 ** Math.floor(Math.log10(highest / 4));
  const tick = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude * 5 >= highest);
  const x = (day) => 50 + (340 * day) / lastDay;
  const y = (value) => floor - ((floor - 10) * value) / (1.04 * highest);
  const trace = (points) => points.map(([day, value]) => `${x(day).toFixed(1)},${y(value).toFixed(1)}`).join(" ");
  const line = (points, style) => add(chart, "polyline", "", { points: trace(points), fill: "none", ...style });
  const band = (low, top, fill) => add(chart, "polygon", "", { points: trace([...pairs(low), ...[...pairs(top)].reverse()]), fill });
  const across = (value) => [[0, value], [lastDay, value]];

  for (let value = 0; value <= highest; value += tick) {
    line(across(value), { stroke: "#e6e6e6" });
    add(chart, "text", numeral(value), { x: 45, y: y(value) + 4, "text-anchor": "end" });
  }
  for (let day = 0; day <= lastDay; day++) {
    const date = dateOf(day);
    if (date.getUTCDate() !== 1 || date.getUTCMonth() % (lastDay >= 600 ? 6 : 3) || x(day) > 378) continue;
    const label = date.toLocaleDateString(data.locale, { month: "short", year: "2-digit", timeZone: "UTC" });
    add(chart, "text", label, { x: x(day), y: floor + 17, "text-anchor": "middle" });
  }
  band("normal_p10", "normal_p90", "#d0d0d0");
  band("p10", "p90", "#2166ac55");
  line(across(high), { stroke: data.colours.high, "stroke-dasharray": "5 3", "stroke-width": 1.5 });
  line([[data.today, 0], [data.today, highest]], { stroke: "#777" });
  line(values.filter(([day]) => day <= data.today), { stroke: "#1a1a1a", "stroke-width": 1.6 });
  line(values.filter(([day]) => day >= data.today), { stroke: "#2166ac", "stroke-width": 2 });
  for (const [day, value] of values.filter(([day]) => day === markedDay)) {
    add(chart, "circle", "", { cx: x(day), cy: y(value), r: 4.5, fill: "#fff", stroke: "#1a1a1a", "stroke-width": 2 });
  }
}
