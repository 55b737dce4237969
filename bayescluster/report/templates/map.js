"use strict";
// The map's shapes, labels, scale bar, pan and zoom. Users' text enters by textContent only.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const svg = $("map");
const { kind, marks } = data.map;
const whole = { x: 0, y: 0, width: data.map.width, height: data.map.height };
const side = Math.max(whole.width, whole.height);
let view;
let radius = 1;
let chosen = [];

function add(parent, tag, text = "", attributes = {}) {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  element.textContent = text;
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function pathOf(shape) {
  if (kind !== "points") return shape;
  const arc = `a${radius} ${radius} 0 1 0`;
  return `M${shape[0] - radius} ${shape[1]}${arc} ${2 * radius} 0${arc} ${-2 * radius} 0z`;
}

const pathsOf = (areas) => areas.map((area) => pathOf(data.map.shapes[area])).join("");
const shapes = data.map.shapes.map((_, area) => add($("areas"), "path", "", { "data-area": area }));
const outlines = marks.map((mark) => add($("outlines"), "path", "", { class: mark.direction }));
const tags = marks.map((mark, number) => {
  const tag = add($("tags"), "g", "", { class: mark.direction, "data-mark": number });
  const [x, y] = mark.step.map((step) => 21 * step);
  add(tag, "line", "", { x2: x, y2: y });
  add(tag, "circle", "", { cx: x, cy: y, r: 10 });
  add(tag, "text", mark.label, { x, y: y + 4 });
  return tag;
});
const captions = data.map.captions.map(([text]) => add(add($("tags"), "g"), "text", text, { y: 10 }));

function trace() {
  shapes.forEach((shape, area) => shape.setAttribute("d", pathsOf([area])));
  outlines.forEach((outline, number) => outline.setAttribute("d", marks[number].outline || pathsOf(marks[number].areas)));
  $("absent").setAttribute("d", data.map.absent.map(pathOf).join(""));
  highlight(chosen);
}

function highlight(areas) {
  chosen = areas;
  const mark = marks.find((mark) => mark.areas === areas);
  $("chosen").setAttribute("d", mark?.outline || pathsOf(areas));
}

function drawScale(pixel, upright) {
  const most = ((svg.clientWidth * pixel) / 4) * data.map.length;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = power * [5, 2, 1].find((step) => step * power <= most * 1.001);
  const corner = [view.x + (view.width + svg.clientWidth * pixel) / 2, view.y + (view.height + svg.clientHeight * pixel) / 2];
  $("scale").replaceChildren();
  $("scale").setAttribute("transform", upright(corner));
  add($("scale"), "path", "", { d: `M-10 -14v5h${-length / data.map.length / pixel}v-5` });
  add($("scale"), "text", `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${data.map.unit}`, { x: -14, y: -14, "text-anchor": "end" });
}

function drawAxis() {
  $("axis").replaceChildren();
  for (const part of svg.clientWidth < 500 ? [0, 0.5, 1] : [0, 0.25, 0.5, 0.75, 1]) {
    const period = Math.floor(((view.x + part * view.width) / whole.width) * shapes.length);
    add($("axis"), "span", data.names[Math.max(0, Math.min(shapes.length - 1, period))]);
  }
}

function show(box = view) {
  view = { ...box };
  if (kind === "series") {
    const width = Math.min(box.width, whole.width);
    view = { x: Math.max(0, Math.min(box.x, whole.width - width)), y: 0, width, height: whole.height };
  }
  svg.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
  svg.classList.toggle("zoomed", view.width < whole.width);
  let [across, down] = [view.width / svg.clientWidth, view.height / svg.clientHeight];
  if (kind !== "series") across = down = Math.max(across, down);
  const upright = ([x, y]) => `translate(${x} ${y}) scale(${across} ${down})`;
  tags.forEach((tag, number) => tag.setAttribute("transform", upright(marks[number].at)));
  captions.forEach((text, number) => text.parentNode.setAttribute("transform", upright(data.map.captions[number].slice(1))));
  $("hatch").setAttribute("patternTransform", `scale(${across} ${down}) rotate(45)`);
  if (kind === "series") drawAxis();
  else drawScale(across, upright);
  const wanted = across * Math.min(9, Math.max(1.5, (0.27 * Math.sqrt((whole.width * whole.height) / shapes.length)) / across));
  if (kind === "points" && Math.abs(wanted / radius - 1) > 0.01) {
    radius = wanted;
    trace();
  }
}

function padded(box, margin, least = 0) {
  const [width, height] = [box.width, box.height].map((length) => Math.max(least, length * (1 + 2 * margin)));
  return { x: box.x + (box.width - width) / 2, y: box.y + (box.height - height) / 2, width, height };
}

const showAll = () => show(kind === "series" ? whole : padded(whole, svg.clientWidth < 500 ? 0.12 : 0.085, side / 5));
const showChosen = () => show(padded($("chosen").getBBox(), kind === "series" ? 4 : 0.4, side / (kind === "points" ? Math.sqrt(shapes.length) / 3 : 60)));
const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const extent = factor * (kind === "series" ? view.width : Math.max(view.width, view.height));
  if (factor < 1 ? extent < side / 2000 : extent > 4 * side) return;
  const [x, y] = [at.x - (at.x - view.x) * factor, at.y - (at.y - view.y) * factor];
  show({ x, y, width: view.width * factor, height: view.height * factor });
}

const pan = (x, y) => show({ ...view, x: view.x + x, y: view.y + y });
let grabbed = null;
let travelled = 0;
svg.addEventListener("wheel", (event) => {
  if (document.activeElement !== svg && !event.ctrlKey) return; // the page is being scrolled
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, pointOf(event));
}, { passive: false });
svg.addEventListener("pointerdown", (event) => ([grabbed, travelled] = [pointOf(event), 0]));
for (const end of ["pointerup", "pointerleave", "pointercancel"]) svg.addEventListener(end, () => (grabbed = null));
svg.addEventListener("pointermove", (event) => {
  if (!grabbed) return;
  const now = pointOf(event);
  travelled += Math.hypot(grabbed.x - now.x, grabbed.y - now.y) / view.width;
  pan(grabbed.x - now.x, grabbed.y - now.y);
});
svg.onkeydown = (event) => {
  const step = Math.max(view.width, view.height) / 8;
  const action = {
    ArrowLeft: () => pan(-step, 0),
    ArrowRight: () => pan(step, 0),
    ArrowUp: () => pan(0, -step),
    ArrowDown: () => pan(0, step),
    "+": () => zoom(0.6),
    "=": () => zoom(0.6),
    "-": () => zoom(1 / 0.6),
    Home: showAll,
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};
$("zoom-in").onclick = () => zoom(0.6);
$("zoom-out").onclick = () => zoom(1 / 0.6);

if (kind === "series") svg.setAttribute("preserveAspectRatio", "none");
trace();
showAll();
new ResizeObserver(() => show()).observe($("explore"));
matchMedia("print").addEventListener("change", () => show());
