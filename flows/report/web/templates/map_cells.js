// The cells' values, as packing.py wrote them. A raster is unpacked when it is first wanted.
const [NO_VALUE, BEYOND_RANGE, FIRST_ENTRY] = [0, 1, 2];
const grid = data.grid;
const rasterOf = (view) => data.rasters[view.raster];

async function unpack(raster) {
  const bytes = new Uint8Array(await (await inflated(raster.codes)).arrayBuffer());
  const cells = new Uint16Array(bytes.length / 2);
  for (let i = 0, code = 0; i < cells.length; i++) {
    cells[i] = code = (code + bytes[i] + 256 * bytes[cells.length + i] - 128) & 0xffff;
  }
  raster.cells = cells;
}

const unpacked = (view) => (rasterOf(view).unpacking ??= unpack(rasterOf(view)));

// The view's step that is nearest to a day. A map of no particular date has just one.
function stepOf(view, wanted) {
  const all = rasterOf(view).days;
  const distances = (all ?? [0]).map((days) => Math.abs(days - wanted));
  const frame = distances.indexOf(Math.min(...distances));
  const days = all ? all[frame] : 0;
  return { view, frame, days, date: all ? longDate(days) : "", note: view.notes[frame], isOutlook: days > 0 || view.isOutlook };
}

function codesOf(view, frame) {
  const size = grid.rows * grid.columns;
  return rasterOf(view).cells.subarray(frame * size, (frame + 1) * size);
}

// Rows and columns go on beyond the grid, where there are no values.
function cellAt({ lat, lng }) {
  const [row, column] = [(grid.north - lat) / grid.latStep, (lng - grid.west) / grid.lonStep].map((n) => Math.floor(n + 1e-9));
  const [north, west] = [grid.north - row * grid.latStep, grid.west + column * grid.lonStep];
  const isOnGrid = row >= 0 && row < grid.rows && column >= 0 && column < grid.columns;
  return { index: isOnGrid ? row * grid.columns + column : null, box: L.latLngBounds([north - grid.latStep, west], [north, west + grid.lonStep]) };
}

const codeAt = (view, frame, cell) => (cell.index === null ? NO_VALUE : codesOf(view, frame)[cell.index]);

// By code.
function coloursOf(view) {
  return [data.colours.noData, data.colours.veil, ...rasterOf(view).classes.map((number) => view.colours[number - 1])];
}
