// An issue's files never change, so its pages ask the site whether it is still current.
const notice = document.getElementById("freshness");
const about = JSON.parse(notice.dataset.about);

// Null if the file is absent or damaged. A page that was opened from a disk may not ask at all.
async function fromSite(name) {
  if (!location.protocol.startsWith("http")) return null;
  return fetch(about.root + name, { cache: "no-cache" }).then((response) => response.json()).catch(() => null);
}

function tell(sentence, label, href) {
  notice.textContent = `${sentence} `;
  return label && notice.appendChild(Object.assign(document.createElement("a"), { textContent: label, href }));
}

const [catalogue, status] = await Promise.all([about.root && fromSite("catalog.json"), fromSite("status.json")]);
const folders = (catalogue?.links ?? []).map(({ href }) => /^\.\/(\d{4}-\d\d-\d\d[.\w]*)\/item\.json$/.exec(href)?.[1]);
const newer = folders.filter((folder) => folder?.slice(0, 10) > about.date).sort().at(-1);
const due = status?.newest_issue === about.date ? Date.parse(status.overdue_after) : NaN;

if (newer) {
  const link = tell(about.superseded, about.newest, about.root + (about.samePage ? `${newer}/${about.samePage}` : "index.html"));
  // The newest map opens on the same place, but on its own date.
  link.onclick = () => void (link.hash = location.hash.replace(/&?\bdate=[^&]*/, ""));
} else if (Date.now() > due) {
  tell(about.overdue);
} else if (Number.isNaN(due) && Date.now() - Date.parse(about.date) > (about.staleDays + 1) * 864e5) {
  tell(about.stale, about.root && !catalogue && about.lookForNewer, `${about.root}index.html`);
}
notice.dataset.checked = true;
