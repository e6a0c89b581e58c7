// The answer, which stays beside the map: the chosen place, and its figure for the map and date in view.
function placeFigure(place, subject, { view, days }) {
  const series = subject.places[place.key];
  if (!view.hasFigures) return { about: data.labels.cellsOnly };
  if (series.isOutside) return { name: data.labels.outside, about: data.regions[view.region].about };
  if (!series.facts) return { name: series.remark || data.labels.noData };
  if (view.isPresence && series.presence) return { ...series.presence, about: `${subject.presenceTitle}. ${data.labels.areaMean} ${series.remark}` };
  const value = series.value[data.today + days];
  if (value === null) return { name: data.labels.noData };
  const when = days > 0 ? `${longDate(days)} · ${data.labels.mean}` : longDate(days);
  return {
    figure: numeral(value),
    name: subject.risks[subject.breaks.filter((edge) => value >= edge).length],
    about: `${subject.title}: ${subject.unit}. ${when}. ${data.labels.areaMean} ${series.remark}`,
  };
}

function showAnswer({ place, point }, subject, step) {
  const town = point && townAt(point);
  byId("answer").hidden = !place;
  if (!place) return;
  const { figure, name, about } = placeFigure(place, subject, step);
  // "Tandil" over "Buenos Aires" reads as one place, so the province's figure must not pass for the town's.
  const isTownFirst = Boolean(town && figure) && place.level === "provinces";
  byId("answer").classList.toggle("town-first", isTownFirst);
  byId("place-name").textContent = isTownFirst ? `${data.labels.wholeProvince} (${place.name}):` : fullName(place);
  byId("place-figure").textContent = figure ?? "";
  byId("place-class").textContent = name ?? "";
  byId("place-what").textContent = about ?? "";
  byId("town").replaceChildren();
  if (!town) return;
  const reading = readingAt(point, step, isModelledAt(point, subject, step));
  addReading(byId("town"), reading).prepend(`${town.name}: `);
}

// On a phone the page scrolls, so that the answer is in view with as much of the map as fits.
function revealAnswer() {
  for (const id of ["frame", "answer"]) byId(id).scrollIntoView({ block: "nearest" });
}
