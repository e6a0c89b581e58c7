const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Text only ever goes in through textContent, so no name can become markup.
function add(parent, tag, text = "", attributes = {}) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}
