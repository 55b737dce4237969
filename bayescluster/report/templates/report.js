"use strict";
// Users' text reaches the page through textContent only.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const svg = $("map");
const rows = [...document.querySelectorAll("#clusters tbody tr")];
let pAny = 1;

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

const shapes = data.map.paths.map((path, area) => {
  const shape = document.createElementNS(svg.namespaceURI, "path");
  shape.setAttribute("d", path);
  shape.dataset.area = area;
  return $("areas").appendChild(shape);
});

// Layers

function valueOf(layer, area) {
  const value = layer.values[area];
  return layer.atNone ? pAny * value + (1 - pAny) * layer.atNone[area] : value;
}

function colourOf(layer, value) {
  if (value === null) return "white";
  const last = layer.colours.length - 1;
  const [low, high, at] = [...layer.range, value].map(layer.log ? Math.log : Number);
  const position = layer.labels ? value : Math.round((last * (at - low)) / (high - low));
  return layer.colours[Math.max(0, Math.min(last, position))];
}

function paint() {
  const layer = data.layers[$("layer").selectedIndex];
  shapes.forEach((shape, area) => shape.setAttribute("fill", colourOf(layer, valueOf(layer, area))));
  const legend = $("legend");
  legend.replaceChildren();
  if (layer.labels) {
    layer.labels.forEach((label, number) => {
      add(legend, "i").style.background = layer.colours[number];
      add(legend, "span", label);
    });
    return;
  }
  add(legend, "span", Number(layer.range[0].toPrecision(3)));
  const ramp = add(legend, "i");
  ramp.className = "ramp";
  ramp.style.background = `linear-gradient(to right, ${layer.colours.join()})`;
  add(legend, "span", Number(layer.range[1].toPrecision(3)));
}

data.layers.forEach((layer) => add($("layer"), "option", layer.title));
$("layer").onchange = paint;

// The prior probability of no cluster: P(any | y) = B (1 - pi0) / (pi0 + B (1 - pi0))

function setPi0(pi0) {
  const logOdds = data.slider.logBayesFactor - Math.log(pi0 / (1 - pi0));
  pAny = 1 / (1 + Math.exp(-logOdds));
  $("pi0").value = $("pi0-value").textContent = pi0;
  $("p-none").textContent = (1 - pAny).toFixed(4);
  $("moved").hidden = pi0 === data.slider.pi0;
  const body = $("counts").tBodies[0];
  body.replaceChildren();
  const shown = Math.max(7, data.slider.counts.findLastIndex((share) => share >= 5e-5));
  data.slider.counts.slice(0, shown + 1).forEach((share, count) => {
    const chance = count ? pAny * share : 1 - pAny;
    const row = add(body, "tr");
    add(row, "td", count);
    add(row, "td", chance.toFixed(4));
    add(add(row, "td"), "i").style.width = `${100 * chance}%`;
  });
  const column = [...document.querySelectorAll("#clusters th")].findIndex((th) => th.textContent === "probability");
  rows.forEach((row, number) => (row.cells[column].textContent = (pAny * data.slider.clusters[number]).toFixed(4)));
  paint();
}

// Pan and zoom

const whole = { x: 0, y: 0, width: data.map.width, height: data.map.height };
let view;

function show(box, margin = 0) {
  const [dx, dy] = [margin * box.width, margin * box.height];
  view = { x: box.x - dx, y: box.y - dy, width: box.width + 2 * dx, height: box.height + 2 * dy };
  if (data.map.series) {
    Object.assign(view, { y: 0, height: whole.height });
    $("axis").replaceChildren();
    for (const part of [0, 0.25, 0.5, 0.75, 1]) {
      const period = Math.floor(((view.x + part * view.width) / whole.width) * shapes.length);
      add($("axis"), "span", data.ids[Math.max(0, Math.min(shapes.length - 1, period))]);
    }
  }
  svg.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
}

const showAll = () => show(whole, data.map.series ? 0 : 0.03);
const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const [x, y] = [at.x - (at.x - view.x) * factor, at.y - (at.y - view.y) * factor];
  show({ x, y, width: view.width * factor, height: view.height * factor });
}

let grabbed = null;
svg.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, pointOf(event));
}, { passive: false });
svg.onpointerdown = (event) => (grabbed = pointOf(event));
svg.onpointerup = () => (grabbed = null);
svg.onpointerleave = () => {
  grabbed = null;
  $("tip").hidden = true;
};
svg.onpointermove = (event) => {
  if (grabbed) {
    const now = pointOf(event);
    show({ ...view, x: view.x + grabbed.x - now.x, y: view.y + grabbed.y - now.y });
  }
  describe(event);
};
$("zoom-in").onclick = () => zoom(0.6);
$("zoom-out").onclick = () => zoom(1 / 0.6);
$("reset").onclick = () => {
  choose(-1);
  showAll();
};

// An area's figures, and the link between the table and the map

function describe(event) {
  const [tip, area] = [$("tip"), event.target.dataset.area];
  tip.hidden = area === undefined;
  if (tip.hidden) return;
  const figures = data.layers.filter((layer) => layer.name).map((layer) => {
    const value = valueOf(layer, area);
    return `${layer.name}: ${value === null ? "none" : layer.labels ? value || "none" : value.toFixed(4)}`;
  });
  tip.textContent = [data.ids[area], `cases: ${data.cases[area]}`, `expected: ${data.expected[area]}`, ...figures].join("\n");
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8))}px`;
}

function choose(number) {
  rows.forEach((row, other) => row.classList.toggle("chosen", other === number));
  $("chosen").setAttribute("d", (data.clusters[number] ?? []).map((area) => data.map.paths[area]).join(""));
}

rows.forEach((row, number) => {
  row.tabIndex = 0;
  row.onclick = () => {
    choose(number);
    show($("chosen").getBBox(), data.map.series ? 4 : 0.3);
    svg.scrollIntoView({ block: "nearest" });
  };
  row.onkeydown = (event) => event.key === "Enter" && row.onclick();
});
svg.onclick = (event) => choose(data.clusters.findIndex((areas) => areas.includes(Number(event.target.dataset.area))));

if (data.map.series) {
  svg.classList.add("series");
  svg.setAttribute("preserveAspectRatio", "none");
}
showAll();
if (data.slider) {
  $("pi0").oninput = () => setPi0($("pi0").valueAsNumber);
  $("restore").onclick = () => setPi0(data.slider.pi0);
  setPi0(data.slider.pi0);
} else {
  paint();
}
