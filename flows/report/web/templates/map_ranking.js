// The provinces, or the chosen province's districts, in the bulletin's order.
const FIRST_RANKED = 10;

function showRanking(place, subject, { view }, isWhole = false) {
  const ranking = view.hasFigures && (place ? subject.places[place.key] : subject).ranking;
  byId("ranking").hidden = !ranking;
  if (!ranking) return;
  byId("ranking-title").textContent = ranking.title;
  byId("ranking-note").textContent = ranking.note;
  byId("ranked").replaceChildren();
  const head = add(byId("ranked"), "tr");
  for (const title of ranking.columns) add(head, "th", title, { scope: "col" });
  for (const [key, ...figures] of ranking.rows.slice(0, isWhole ? Infinity : FIRST_RANKED)) {
    const row = add(byId("ranked"), "tr");
    add(add(row, "td"), "button", data.places[key].name, { class: "place" }).onclick = () => goTo(data.places[key]);
    for (const figure of figures) add(row, "td", figure);
  }
  byId("rank-all").hidden = isWhole || ranking.rows.length <= FIRST_RANKED;
  byId("rank-all").textContent = filled(data.labels.rankAll, { total: ranking.rows.length });
  byId("rank-all").onclick = () => {
    showRanking(place, subject, { view }, true);
    byId("ranked").querySelectorAll("button")[FIRST_RANKED].focus();
  };
}
