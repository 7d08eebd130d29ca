// A canvas that shows a plan in metres, and that zooms and pans. The player and the preview share
// it. Each of them defines `draw` and `fit`. Names are only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const canvas = byId("view");
const pen = canvas.getContext("2d");
const view = { x: 0, y: 0, scale: 1 };

function boundsOf(shapes) {
  const low = [Infinity, Infinity];
  const high = [-Infinity, -Infinity];
  for (const point of shapes.flatMap((shape) => shape.rings.flat())) {
    point.forEach((value, axis) => {
      low[axis] = Math.min(low[axis], value);
      high[axis] = Math.max(high[axis], value);
    });
  }
  return [low, high];
}

function pathOf(shape) {
  const path = new Path2D();
  for (const ring of shape.rings) {
    ring.forEach(([x, y], nth) => (nth ? path.lineTo(x, y) : path.moveTo(x, y)));
  }
  return path;
}

function fitTo(shapes) {
  const [low, high] = boundsOf(shapes);
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  view.scale = 0.9 * Math.min(canvas.width / (high[0] - low[0]), canvas.height / (high[1] - low[1]));
  view.x = canvas.width / 2 - (view.scale * (low[0] + high[0])) / 2;
  view.y = canvas.height / 2 + (view.scale * (low[1] + high[1])) / 2;
  draw();
}

function zoom(factor, x = canvas.width / 2, y = canvas.height / 2) {
  view.x = x + (view.x - x) * factor;
  view.y = y + (view.y - y) * factor;
  view.scale *= factor;
  draw();
}

const pixelOf = (event) => [event.offsetX, event.offsetY].map((each) => each * devicePixelRatio);
const onScreen = ([x, y]) => [view.x + x * view.scale, view.y - y * view.scale];
const inPlan = ([x, y]) => [(x - view.x) / view.scale, (view.y - y) / view.scale];

function clearView() {
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = pen.strokeStyle = "#333333";
  pen.font = `${12 * devicePixelRatio}px sans-serif`;
}

const drawInMetres = () => pen.setTransform(view.scale, 0, 0, -view.scale, view.x, view.y);

function showKeys(keys) {
  const items = keys.map(([name, colour]) => {
    const item = document.createElement("li");
    item.textContent = name;
    item.style.borderColor = colour;
    return item;
  });
  byId("legend").replaceChildren(...items);
}

function listenToView() {
  byId("floor").onchange = byId("fit").onclick = window.onresize = fit;
  byId("zoom-in").onclick = () => zoom(1.5);
  byId("zoom-out").onclick = () => zoom(1 / 1.5);
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY / 500), ...pixelOf(event));
  };
  canvas.onpointermove = (event) => {
    if (!event.buttons) return;
    view.x += event.movementX * devicePixelRatio;
    view.y += event.movementY * devicePixelRatio;
    draw();
  };
}
