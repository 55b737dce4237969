// The layers, the slider, the search, and the link between the table and the map.
const rows = [...document.querySelectorAll("#clusters tbody tr")];
let pAny = 1;

function chance(value) {
  const least = 10 ** -data.digits;
  return value < least ? `under ${least}` : value > 1 - least ? `over ${1 - least}` : value.toFixed(data.digits);
}

// Layers

function valueOf(layer, area) {
  const value = layer.values[area];
  if (value === null || layer.atNone === null) return value;
  return pAny * value + (1 - pAny) * (layer.atNone[area] ?? 0);
}

function colourOf(layer, value) {
  if (value === null) return "url(#hatch)";
  const last = layer.colours.length - 1;
  const [low, high, at] = [...layer.range, value].map(layer.log ? Math.log : Number);
  const position = layer.labels ? value : Math.round((last * (at - low)) / (high - low));
  return layer.colours[Math.max(0, Math.min(last, position))];
}

function key(label, attributes) {
  const item = add($("legend"), "span");
  const swatch = add(item, "i", "", attributes);
  add(item, "span", label);
  return swatch;
}

function paint() {
  const layer = data.layers[$("layer").selectedIndex];
  shapes.forEach((shape, area) => shape.setAttribute("fill", colourOf(layer, valueOf(layer, area))));
  marks.forEach((mark, number) => {
    const display = layer.marks === null || layer.marks.includes(mark.label) ? "" : "none";
    tags[number].style.display = outlines[number].style.display = display;
  });
  $("layer-title").textContent = layer.title;
  $("note").textContent = layer.note;
  $("legend").replaceChildren();
  if (layer.labels) {
    layer.labels.forEach((label, number) => (key(label).style.background = layer.colours[number]));
  } else {
    const [low, high] = layer.range.map((end) => Number(end.toPrecision(3)));
    const ramp = key(layer.log ? `${high} or more` : high, { class: "ramp" });
    ramp.style.background = `linear-gradient(to right, ${layer.colours.join()})`;
    ramp.before(layer.log ? `${low} or less` : low);
    for (const direction of new Set(marks.map((mark) => mark.direction))) {
      key(direction === "high" ? "High-risk cluster" : "Low-risk cluster", { class: direction });
    }
  }
  if (data.map.absent.length || layer.values.includes(null)) key(layer.missing, { class: "missing" });
}

data.layers.forEach((layer) => add($("layer"), "option", layer.title));
$("layer").onchange = paint;

// The prior probability of no cluster: P(any | y) = B (1 - pi0) / (pi0 + B (1 - pi0))

function setPi0(pi0) {
  const { logBayesFactor, counts, limit, clusters } = data.slider;
  pAny = 1 / (1 + Math.exp(Math.log(pi0 / (1 - pi0)) - logBayesFactor));
  $("pi0").value = $("pi0-value").textContent = pi0;
  $("p-none").textContent = chance(1 - pAny);
  $("moved").hidden = pi0 === data.slider.pi0;
  const body = $("counts").tBodies[0];
  body.replaceChildren();
  const last = counts.findLastIndex((share) => share >= 5e-4);
  const first = last > 9 ? counts.findIndex((share) => share >= 5e-4) : 0;
  counts.forEach((share, count) => {
    if (count > Math.max(last, 3) || (count && count < first)) return;
    const value = count ? pAny * share : 1 - pAny;
    const row = add(body, "tr");
    add(row, "td", count === limit ? `${count} (the limit)` : count);
    add(row, "td", chance(value));
    add(add(row, "td"), "i").style.width = `${100 * value}%`;
  });
  const column = [...document.querySelectorAll("#clusters th")].findIndex((th) => th.textContent === "Probability");
  rows.forEach((row, number) => (row.cells[column].textContent = chance(pAny * clusters[number])));
  paint();
}

// An area's figures

function figuresOf(area) {
  const current = data.layers[$("layer").selectedIndex];
  const figures = data.layers.filter((layer) => layer.inTip || layer === current).map((layer) => {
    const value = valueOf(layer, area);
    const isChance = layer.range[0] === 0 && layer.range[1] === 1;
    const text = value === null ? "not shown" : layer.labels ? layer.labels[value] : isChance ? chance(value) : value.toFixed(2);
    return `${layer.title}: ${text}`;
  });
  const facts = Object.entries(data.facts).map(([name, values]) => `${name}: ${values[area]}`);
  const inside = marks.filter((mark) => mark.areas.includes(area)).map((mark) => mark.label);
  return [data.names[area], ...(inside.length ? [`Part of: ${inside.join(", ")}`] : []), ...facts, ...figures];
}

svg.addEventListener("pointerleave", () => ($("tip").hidden = true));
svg.addEventListener("pointermove", (event) => {
  const [tip, area] = [$("tip"), event.target.dataset.area];
  tip.hidden = area === undefined || event.pointerType === "touch";
  if (tip.hidden) return;
  tip.textContent = figuresOf(Number(area)).join("\n");
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8))}px`;
});

function chooseMark(number) {
  rows.forEach((row, other) => row.classList.toggle("chosen", other === number));
  highlight(marks[number]?.areas ?? []);
  $("found").textContent = "";
}

function chooseArea(area) {
  chooseMark(-1);
  highlight([area]);
  $("found").textContent = `${figuresOf(area).join(". ")}.`;
}

rows.forEach((row, number) => {
  row.onclick = () => {
    chooseMark(number);
    showChosen();
    svg.scrollIntoView({ block: "nearest" });
  };
});
svg.onclick = (event) => {
  const [tag, area] = [event.target.closest("[data-mark]"), event.target.dataset.area];
  if (travelled > 0.01) return;
  if (area === undefined) chooseMark(tag ? Number(tag.dataset.mark) : -1);
  else chooseArea(Number(area));
};
$("reset").onclick = () => {
  chooseMark(-1);
  showAll();
};

// Finding an area by its name or id, whatever the accents and capitals

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const names = data.names.map(folded);

function matches(text) {
  const wanted = folded(text);
  const rank = (name) => (name === wanted || name.startsWith(`${wanted} (`) || name.endsWith(`(${wanted})`) ? 0 : name.startsWith(wanted) || name.includes(`(${wanted}`) ? 1 : 2);
  const found = [...names.keys()].filter((area) => wanted && names[area].includes(wanted));
  return found.sort((a, b) => rank(names[a]) - rank(names[b]));
}

function find() {
  const found = matches($("find").value);
  if (!found.length) {
    chooseMark(-1);
    $("found").textContent = $("find").value && `Nothing is named “${$("find").value}”.`;
    return;
  }
  chooseArea(found[0]);
  if (found.length > 1) $("found").append(` (The first of ${found.length} matches.)`);
  showChosen();
}

$("find").oninput = (event) => {
  $("names").replaceChildren();
  for (const area of matches($("find").value).slice(0, 20)) add($("names"), "option", "", { value: data.names[area] });
  if ((event.inputType ?? "insertReplacementText") === "insertReplacementText") find(); // from the list
};
$("search").onsubmit = (event) => {
  event.preventDefault();
  find();
};

if (data.slider) {
  $("pi0").oninput = () => setPi0($("pi0").valueAsNumber);
  $("restore").onclick = () => setPi0(data.slider.pi0);
  setPi0(data.slider.pi0);
} else {
  paint();
}
