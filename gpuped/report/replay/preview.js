// Shows the plan that preview.py has packed into the page, and turns what is drawn on it into YAML.
// It follows view.js.

const plan = JSON.parse(byId("run").textContent);
const SNAP_PIXELS = 8;
const HINTS = {
  look: "Drag to move, and use the wheel to zoom.",
  measure: "Click two points. They snap to corners and walls, unless you hold Shift.",
  exit: "Click both ends of the exit, on its wall.",
  door: "Click both jambs of the door.",
  area: "Click two opposite corners of the area.",
  stairwell: "Click both ends of the edge where the flights meet the floor. The way down starts at the first.",
};
const SECTIONS = { exit: "exits", door: "doors", area: "zones", stairwell: "stairwells" };
const drawings = [];
let first = null;
let pointer = null;
let pressedAt = null;

const floorNow = () => plan.floors[Number(byId("floor").value)];
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const edgesOf = (shape) => shape.rings.flatMap((ring) => ring.slice(1).map((end, nth) => [ring[nth], end]));
const fit = () => fitTo(floorNow().shapes);

function nearestOn([a, b], point) {
  const along = [b[0] - a[0], b[1] - a[1]];
  const reach = (point[0] - a[0]) * along[0] + (point[1] - a[1]) * along[1];
  const share = Math.max(0, Math.min(1, reach / (distance(a, b) ** 2 || 1)));
  return [a[0] + share * along[0], a[1] + share * along[1]];
}

function nearestOf(candidates, point) {
  const near = candidates.filter((each) => distance(each, point) * view.scale < SNAP_PIXELS * devicePixelRatio);
  return near.sort((a, b) => distance(a, point) - distance(b, point))[0];
}

function snapped(point) {
  const edges = floorNow().shapes.flatMap(edgesOf);
  const onWall = () => nearestOf(edges.map((edge) => nearestOn(edge, point)), point);
  return nearestOf(edges.flat(), point) ?? onWall() ?? point;
}

function covers(shape, [x, y]) {
  const crossed = edgesOf(shape).filter(
    ([a, b]) => a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1]),
  );
  return crossed.length % 2 === 1;
}

function isUnder(mark, point) {
  if (mark.isArea && covers(mark, point)) return true;
  return mark.isThin && nearestOf(edgesOf(mark).map((edge) => nearestOn(edge, point)), point);
}

// In the units of the floor's own plan, to the millimetre.
function asWritten(point, floor) {
  const digits = Math.max(0, Math.ceil(3 + Math.log10(floor.unit)));
  return point.map((value, axis) => Number(((value + plan.origin[axis]) / floor.unit).toFixed(digits)));
}

function describe(point) {
  const floor = floorNow();
  const names = floor.marks.filter((mark) => isUnder(mark, point)).map((mark) => mark.text);
  if (!names.length) names.push(floor.shapes.some((shape) => covers(shape, point)) ? "floor" : "no floor");
  const [from, to] = first ? [first, point] : (drawings.findLast((each) => each.tool === "measure")?.ends ?? []);
  const length = from ? [`${distance(from, to).toFixed(2)} m`] : [];
  byId("under").textContent = [...length, `(${asWritten(point, floor).join(", ")})`, ...names.reverse()].join(" · ");
}

function entryOf({ tool, floor, ends }) {
  const [[x0, y0], [x1, y1]] = ends.map((end) => asWritten(end, floor));
  const numbers = `[${[x0, y0, x1, y1].join(", ")}]`;
  const on = floor.name ? `floor: ${JSON.stringify(floor.name)}, ` : "";
  if (tool === "door") return `{${on}line: ${numbers}}`;
  if (tool === "stairwell") return `{line: ${numbers}${sideOf(ends, floor)}}`;
  // Four numbers would be read as a box.
  const isSlanted = tool === "exit" && x0 !== x1 && y0 !== y1;
  return `{${on}area: ${isSlanted ? `"LINESTRING (${x0} ${y0}, ${x1} ${y1})"` : numbers}}`;
}

// A stairwell in open floor needs to be told its side.
function sideOf([a, b], floor) {
  const step = 0.3 / distance(a, b);
  const beside = (sense) => [
    (a[0] + b[0]) / 2 - sense * step * (b[1] - a[1]),
    (a[1] + b[1]) / 2 + sense * step * (b[0] - a[0]),
  ];
  return [1, -1].every((sense) => covers(floor.shapes[0], beside(sense))) ? ", side: left" : "";
}

function showYaml() {
  const lines = Object.entries(SECTIONS).flatMap(([tool, section]) => {
    const own = drawings.filter((each) => each.tool === tool);
    return own.length ? [`${section}:`, ...own.map((each, nth) => `  new_${tool}_${nth + 1}: ${entryOf(each)}`)] : [];
  });
  byId("yaml").value = lines.join("\n");
}

function stroke(shape, colour, pixels) {
  pen.strokeStyle = colour;
  pen.lineWidth = (pixels * devicePixelRatio) / view.scale;
  pen.stroke(pathOf(shape));
}

function draw() {
  const floor = floorNow();
  clearView();
  drawInMetres();
  pen.fillStyle = "white";
  floor.shapes.forEach((shape) => pen.fill(pathOf(shape), "evenodd"));
  pen.fillStyle = plan.sealedColour;
  floor.sealed.forEach(([x, y]) => pen.fillRect(x - plan.cellSize / 2, y - plan.cellSize / 2, plan.cellSize, plan.cellSize));
  floor.shapes.forEach((shape) => stroke(shape, "#333333", 1));
  floor.marks.forEach((mark) => stroke(mark, plan.colours[mark.kind], mark.isThin ? 4 : 1.5));
  const begun = first && pointer ? [{ tool: byId("tool").value, floor, ends: [first, pointer] }] : [];
  for (const { tool, ends } of [...drawings, ...begun].filter((each) => each.floor === floor)) {
    const [a, b] = ends;
    stroke({ rings: [tool === "area" ? [a, [b[0], a[1]], b, [a[0], b[1]], a] : ends] }, "#d55e00", 3);
  }
  pen.resetTransform();
  pen.fillStyle = "#1c2430";
  for (const mark of floor.marks.filter((each) => each.kind === "exit")) {
    const [x, y] = onScreen(mark.rings[0][0]);
    pen.fillText(mark.name, x + 6, y - 6);
  }
}

function follow(event) {
  const point = inPlan(pixelOf(event));
  pointer = byId("tool").value === "look" || event.shiftKey ? point : snapped(point);
  describe(pointer);
  if (first) draw();
}

function click(event) {
  const tool = byId("tool").value;
  if (tool === "look" || !pressedAt || distance(pressedAt, pixelOf(event)) > 4) return;
  follow(event);
  if (first && distance(first, pointer) > 0) drawings.push({ tool, floor: floorNow(), ends: [first, pointer] });
  first = first ? null : pointer;
  describe(pointer);
  showYaml();
  draw();
}

function chooseTool() {
  first = null;
  byId("hint").textContent = [plan.problem, HINTS[byId("tool").value]].join(" ").trim();
  draw();
}

function start() {
  plan.floors.forEach((floor, index) => byId("floor").add(new Option(floor.name, index)));
  byId("floor").value = plan.firstFloor;
  byId("floor").parentElement.hidden = plan.floors.length < 2;
  listenToView();
  canvas.addEventListener("pointermove", follow);
  canvas.onpointerdown = (event) => (pressedAt = pixelOf(event));
  canvas.onpointerup = click;
  byId("tool").onchange = chooseTool;
  byId("floor").addEventListener("change", chooseTool);
  byId("undo").onclick = () => {
    if (!first) drawings.pop();
    showYaml();
    chooseTool();
  };
  showKeys([...Object.entries(plan.colours), ["reaches no exit", plan.sealedColour]]);
  chooseTool();
  fit();
}

start();
