// Plays the run that player.py has packed into the page. It follows view.js.

const run = JSON.parse(byId("run").textContent);
const ALL_FLOORS = -1;
const SPEEDS = [
  [0.2, "under 0.2 m/s", "#b2182b"],
  [0.6, "0.2 to 0.6", "#ef8a62"],
  [1.0, "0.6 to 1", "#67a9cf"],
  [Infinity, "over 1", "#2166ac"],
];
let cellPlace, cellFloor, cellExit, paths, smoke;
let seconds = 0;
let lastTick = null; // null while paused

async function unpacked(text, Kind) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Kind(await new Response(stream).arrayBuffer());
}

const chosenFloor = () => Number(byId("floor").value);
const isShown = (floor) => chosenFloor() === ALL_FLOORS || chosenFloor() === floor;
const offsetOf = (floor) => (chosenFloor() === ALL_FLOORS ? run.floors[floor].offset : [0, 0]);
const cellOf = (person, frame) =>
  paths[person * run.frames + Math.max(0, Math.min(frame, run.frames - 1))];

function placeOf(cell) {
  const [x, y] = offsetOf(cellFloor[cell]);
  return [cellPlace[2 * cell] + x, cellPlace[2 * cell + 1] + y];
}

function colourOf(index) {
  if (index < 0) return "#777777";
  return run.colours[index] ?? `hsl(${(index * 137.5) % 360} 60% 42%)`;
}

// Over about two seconds, as a single move is a whole cell.
function speedOf(person, frame) {
  const reach = Math.ceil(1 / run.frameSeconds);
  let first = Math.max(frame - reach, 0);
  let last = frame + reach;
  while (cellOf(person, first) < 0) first++;
  while (cellOf(person, last) < 0) last--;
  const [from, to] = [2 * cellOf(person, first), 2 * cellOf(person, last)];
  const metres = Math.hypot(cellPlace[to] - cellPlace[from], cellPlace[to + 1] - cellPlace[from + 1]);
  return metres / (Math.max(last - first, 1) * run.frameSeconds);
}

function personsColour(person, frame, by) {
  if (by !== "speed") return colourOf((by === "group" ? run.groupOf : run.exitOf)[person]);
  const speed = speedOf(person, frame);
  return SPEEDS.find(([below]) => speed < below)[2];
}

function showLegend() {
  const by = byId("colour").value;
  const names = by === "group" ? run.groups : run.exits;
  const keys =
    by === "speed"
      ? SPEEDS.map(([, name, colour]) => [name, colour])
      : names.map((name, index) => [name, colourOf(index)]);
  if (smoke) keys.push(["smoke", run.smokeColours[2]], ["untenable", run.smokeColours[5]]);
  showKeys([...keys, ...new Map(run.aids.map((aid) => aid.key))]);
}

function shown(layers) {
  return layers
    .filter((layer) => isShown(layer.floor))
    .map((layer) => {
      const [dx, dy] = offsetOf(layer.floor);
      return { ...layer, rings: layer.rings.map((ring) => ring.map(([x, y]) => [x + dx, y + dy])) };
    });
}

let outlines = [];
let titles = [];

function fit() {
  const layers = shown(run.layers);
  outlines = layers.map(pathOf);
  titles = layers
    .filter((layer) => layer.isStorey)
    .map((layer) => [run.floors[layer.floor].name, boundsOf([layer])]);
  fitTo(layers);
}

function drawFloor() {
  pen.fillStyle = "white";
  outlines.forEach((path) => pen.fill(path, "evenodd"));
  const cells = cellFloor.length;
  const first = smoke ? Math.floor(seconds / run.smokeSeconds) * cells : 0;
  for (let cell = 0; cell < cells; cell++) {
    const shade = smoke?.[first + cell];
    if ((!shade && cellExit[cell] < 0) || !isShown(cellFloor[cell])) continue;
    const [x, y] = placeOf(cell);
    pen.fillStyle = cellExit[cell] < 0 ? run.smokeColours[shade] : "#8fd6b8";
    pen.fillRect(x - run.cellSize / 2, y - run.cellSize / 2, run.cellSize, run.cellSize);
  }
  pen.lineWidth = devicePixelRatio / view.scale;
  outlines.forEach((path) => pen.stroke(path));
  pen.lineWidth *= 3;
  for (const aid of shown(run.aids)) {
    pen.strokeStyle = aid.key[1];
    pen.stroke(pathOf(aid));
  }
}

// Returns how many are inside.
function drawPeople() {
  const exact = seconds >= run.seconds ? run.frames - 1 : seconds / run.frameSeconds + 1e-9;
  const frame = Math.floor(exact);
  const by = byId("colour").value;
  const radius = Math.max(0.42 * run.cellSize, devicePixelRatio / view.scale);
  let inside = 0;
  for (let person = 0; person < run.groupOf.length; person++) {
    const cell = cellOf(person, frame);
    if (cell < 0) continue;
    inside++;
    if (!isShown(cellFloor[cell])) continue;
    const next = cellOf(person, frame + 1);
    const [x, y] = placeOf(cell);
    const [toX, toY] = cellFloor[next] === cellFloor[cell] ? placeOf(next) : [x, y];
    const share = exact - frame;
    pen.fillStyle = personsColour(person, frame, by);
    pen.beginPath();
    pen.arc(x + share * (toX - x), y + share * (toY - y), radius, 0, 2 * Math.PI);
    pen.fill();
  }
  return inside;
}

function draw() {
  clearView();
  for (const [name, [low, high]] of titles) {
    pen.fillText(name, view.x + low[0] * view.scale, view.y - high[1] * view.scale - 4);
  }
  drawInMetres();
  drawFloor();
  byId("clock").textContent = `${seconds.toFixed(1)} s, ${drawPeople()} inside`;
  byId("time").value = seconds;
}

function tick(now) {
  if (lastTick === null) return;
  const passed = Math.max(now - lastTick, 0) / 1000;
  seconds = Math.min(seconds + passed * Number(byId("rate").value), run.seconds);
  lastTick = now;
  draw();
  if (seconds < run.seconds) requestAnimationFrame(tick);
  else playOrPause();
}

function playOrPause() {
  lastTick = lastTick === null ? performance.now() : null;
  byId("play").textContent = lastTick === null ? "Play" : "Pause";
  if (lastTick === null) return;
  if (seconds >= run.seconds) seconds = 0;
  requestAnimationFrame(tick);
}

function listen() {
  byId("play").onclick = playOrPause;
  byId("time").oninput = (event) => {
    seconds = Number(event.target.value);
    if (seconds > run.seconds - 0.1) seconds = run.seconds;
    draw();
  };
  byId("colour").onchange = () => {
    showLegend();
    draw();
  };
  listenToView();
}

async function start() {
  cellPlace = await unpacked(run.cellPlace, Float32Array);
  cellFloor = await unpacked(run.cellFloor, Int32Array);
  cellExit = await unpacked(run.cellExit, Int32Array);
  paths = await unpacked(run.changes, Int32Array);
  for (let at = 0; at < paths.length; at++) if (at % run.frames) paths[at] += paths[at - 1];
  smoke = run.smoke && (await unpacked(run.smoke, Uint8Array));
  byId("floor").add(new Option("all", ALL_FLOORS));
  run.floors.forEach((floor, index) => byId("floor").add(new Option(floor.name, index)));
  byId("floor").value = run.firstFloor;
  byId("floor").parentElement.hidden = run.floors.length < 2;
  byId("time").max = run.seconds;
  listen();
  showLegend();
  fit();
}

start();
