// Small parts of the page. Users' text only ever enters it as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const largest = (values) => values.reduce((top, v) => Math.max(top, Math.abs(v ?? 0)), 0);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);

function refill(node, children) {
  node.replaceChildren();
  return filled(node, {}, children);
}

// About four digits of `like`, so that the figures in a column line up.
function format(value, signed = false, like = value) {
  if (value === null || !Number.isFinite(value)) return "";
  if (value === 0) return "0";
  const size = Math.abs(like) || Math.abs(value);
  const digits = Math.min(Math.max(3 - Math.floor(Math.log10(size)), 0), 12);
  return value.toLocaleString("en", {
    minimumFractionDigits: like === value ? 0 : digits,
    maximumFractionDigits: digits,
    notation: size < 1e-9 || size > 1e15 ? "scientific" : "standard",
    signDisplay: signed ? "exceptZero" : "negative",
  });
}

// 30,000 thousand tonnes reads better as 30 million tonnes.
function amount(value, unit = "") {
  const large = unit.startsWith("thousand ") && Math.abs(value) >= 1000;
  return large ? `${format(value / 1000)} ${unit.replace("thousand", "million")}` : `${format(value)} ${unit}`;
}

function shade(stops, [low, high], value) {
  const at = Math.min(Math.max((value - low) / (high - low), 0), 1) * (stops.length - 1);
  const k = Math.min(Math.floor(at), stops.length - 2);
  const channel = (stop, c) => parseInt(stop.slice(c, c + 2), 16);
  const mixed = [1, 3, 5].map((c) => channel(stops[k], c) * (k + 1 - at) + channel(stops[k + 1], c) * (at - k));
  return `rgb(${mixed.map(Math.round)})`;
}

// Listeners that show a tooltip. `words` gives its heading and then its lines.
function hover(words) {
  const tip = byId("tip");
  const show = (event) => {
    const [heading, ...lines] = words();
    refill(tip, [html("b", {}, heading), ...lines.map((line) => html("div", {}, line))]).hidden = false;
    tip.style.left = Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0) + "px";
    tip.style.top = Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4) + "px";
  };
  return { mouseover: show, mousemove: show, mouseout: () => (tip.hidden = true) };
}

function barChart({ names, bars, signed }) {
  if (!bars.length) return html("p", {}, "No change.");
  const low = Math.min(0, ...bars), span = Math.max(0, ...bars) - low || 1;
  const rows = bars.map((value, k) => {
    const colour = data.colours[value < 0 ? "less" : "flow"];
    const place = `left:${(100 * (Math.min(value, 0) - low)) / span}%;width:${(100 * Math.abs(value)) / span}%`;
    return [
      html("span", {}, names[k]),
      html("div", { class: "track" }, html("i", { style: `${place};background:${colour}` })),
      html("span", { class: "number" }, format(value, signed, largest(bars) * 1.000001) || "n/a"),
    ];
  });
  return html("div", { class: "bars" }, rows.flat());
}

function lineChart({ names, steps, lines }) {
  const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b88300", "#56b4e9", "#222222"];
  const top = largest(lines.flat()) || 1, first = steps[0], last = steps.at(-1);
  const x = (step) => 50 + (400 * (step - first)) / (last - first), y = (price) => 250 - (235 * price) / top;
  const grid = [0, top / 2, top].flatMap((price) => [
    svg("path", { d: `M50 ${y(price)}H450`, stroke: "#dfe4ea" }),
    svg("text", { x: 44, y: y(price) + 4, "text-anchor": "end" }, format(price)),
  ]);
  const ticks = [first, last].map((s) => svg("text", { x: x(s), y: 268, "text-anchor": s === last ? "end" : "start" }, `step ${format(s)}`));
  let free = 0; // labels go down from the highest price, as far as there is room
  const order = [...lines.keys()].sort((a, b) => lines[b].at(-1) - lines[a].at(-1));
  const drawn = order.flatMap((k) => {
    const colour = colours[k % colours.length], end = lines[k].at(-1);
    const d = "M" + lines[k].map((price, s) => `${x(steps[s])} ${y(price)}`).join("L");
    const words = () => [names[k], `${format(lines[k][0])} to ${format(end)}`];
    const line = svg("path", { d, fill: "none", stroke: colour, "stroke-width": 1.8, "data-name": names[k], ...hover(words) });
    free = Math.max(free + 12, y(end) + 4);
    return free < 280 ? [line, svg("text", { x: 457, y: free, fill: colour }, names[k])] : [line];
  });
  return svg("svg", { class: "lines", viewBox: "0 0 560 282" }, grid, ticks, drawn);
}

function sortableTable({ columns }, rows) {
  const body = html("tbody");
  const typical = columns.map(({ numeric, cells }) => {
    const sizes = numeric ? rows.map((r) => Math.abs(cells[r])).filter(Boolean).sort((a, b) => a - b) : [];
    return Math.max(sizes[sizes.length >> 1] ?? 0, largest(sizes) / 100) * 1.000001;
  });
  const cell = (r) => ({ numeric, signed, cells }, c) =>
    numeric ? html("td", { class: "number" }, format(cells[r], signed, typical[c])) : html("td", {}, cells[r]);
  const draw = () => refill(body, rows.map((r) => html("tr", {}, columns.map(cell(r)))));
  const heads = columns.map(({ name, numeric, cells }, c) => {
    const click = () => {
      const up = heads[c].getAttribute("aria-sort") !== "ascending";
      heads.forEach((head) => head.removeAttribute("aria-sort"));
      heads[c].setAttribute("aria-sort", up ? "ascending" : "descending");
      const order = (a, b) => (numeric ? a - b : a.localeCompare(b, "en", { numeric: true }));
      rows.sort((a, b) => (cells[a] === null) - (cells[b] === null) || order(cells[a], cells[b]) * (up ? 1 : -1));
      draw();
    };
    const keydown = (event) => event.key === "Enter" && click();
    const words = name.replace("_percent", " %").replace("_base", " before").replaceAll("_", " ");
    return html("th", { class: numeric ? "number" : "", tabindex: 0, click, keydown }, words[0].toUpperCase() + words.slice(1));
  });
  draw();
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, heads)), body));
}
