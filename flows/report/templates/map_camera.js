// Panning and zooming, by mouse, touch and buttons.
const map = byId("map");
const pointers = new Map();
let camera = data.home;
let dragged = 0;

function look(box) {
  camera = box;
  map.setAttribute("viewBox", box.join(" "));
}

function onMap(x, y) {
  return new DOMPoint(x, y).matrixTransform(map.getScreenCTM().inverse());
}

function zoom(factor, at = { x: camera[0] + camera[2] / 2, y: camera[1] + camera[3] / 2 }) {
  const [left, top, width, height] = camera;
  const shrink = Math.min(Math.max(1 / factor, 50 / width), (4 * data.home[2]) / width);
  look([at.x - (at.x - left) * shrink, at.y - (at.y - top) * shrink, width * shrink, height * shrink]);
}

function lookAt(shape) {
  const box = shape.getBBox();
  const side = Math.max(3 * box.width, 3 * box.height, 600);
  if (box.width) look([box.x + box.width / 2 - side / 2, box.y + box.height / 2 - side / 2, side, side]);
}

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, onMap(event.clientX, event.clientY));
}, { passive: false });

map.addEventListener("pointerdown", (event) => {
  pointers.set(event.pointerId, event);
  dragged = 0;
});

map.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
  const other = [...pointers.values()].find((pointer) => pointer !== before);
  if (other) {
    zoom((apart(event, other) || 1) / (apart(before, other) || 1), onMap(other.clientX, other.clientY));
  } else {
    const from = onMap(before.clientX, before.clientY);
    const to = onMap(event.clientX, event.clientY);
    look([camera[0] + from.x - to.x, camera[1] + from.y - to.y, camera[2], camera[3]]);
  }
  dragged += apart(event, before);
  pointers.set(event.pointerId, event);
});

for (const ending of ["pointerup", "pointercancel", "pointerleave"]) {
  map.addEventListener(ending, (event) => pointers.delete(event.pointerId));
}
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("reset").onclick = () => look(data.home);
