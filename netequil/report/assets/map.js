// The map. Lines are in map units and scale with the zoom; markers and text keep their size.
function makeMap(map) {
  const frame = byId("map"), [width, height] = map.size, colours = data.colours, WIDEST = 11 * map.marker_scale;
  const view = { x: 0, y: 0, scale: 1, fit: 1 };
  const layers = { regions: svg("g"), flows: svg("g", { fill: "none" }), marks: svg("g") };
  let state, picked = null, markers = [], arrows = [], dragged = 0;

  const outline = (lines, close = "") =>
    lines.filter((l) => l.length > 2).map((l) => `M${l[0]} ${l[1]}l${l.slice(2).join(" ")}${close}`).join("");
  const ground = svg(
    "g",
    {},
    svg("path", { d: outline(map.land, "z"), fill: colours.land, stroke: "#fff", "stroke-width": 0.6 }),
    layers.regions,
    svg("path", { d: outline(map.network), fill: "none", stroke: colours.network, "stroke-width": 0.6, opacity: map.network_opacity, "pointer-events": "none" }),
    layers.flows,
  );
  frame.append(ground, layers.marks);
  frame.style.aspectRatio = `${width} / ${height}`;
  frame.style.background = map.land.length ? colours.sea : "#fbfcfd";

  // By leg: the load, the load along it less that against it, and the cargoes.
  function loads(scenario) {
    const found = new Map(), node = picked === null ? null : map.markets[picked];
    for (const cargo of map.cases[scenario].cargoes) {
      const [from, to, item, flow, legs] = cargo;
      if (item !== state.item || (node !== null && from !== node && to !== node)) continue;
      for (const leg of legs) {
        const key = Math.abs(leg) - 1;
        if (!found.has(key)) found.set(key, { load: 0, net: 0, cargoes: [] });
        const entry = found.get(key);
        entry.load += flow;
        entry.net += flow * Math.sign(leg);
        entry.cargoes.push(cargo);
      }
    }
    return found;
  }

  function flowWords(leg, now, before) {
    const unit = data.units.quantity ?? "", cargoes = now.load ? now.cargoes : before.cargoes;
    const trip = ([from, to]) => `${map.names[from]} \u2192 ${map.names[to]}`;
    const total = `${format(now.load)} ${unit}` + (state.scenario ? ` (before: ${format(before.load)})` : "");
    if (cargoes.length === 1 && !map.leg_names[leg]) return [trip(cargoes[0]), total];
    const lines = cargoes.slice(0, 5).map((c) => `${now.load ? "" : "Before: "}${trip(c)}: ${format(c[3])}`);
    return [map.leg_names[leg] || "Load", total, ...lines, ...(cargoes.length > 5 ? [`and ${cargoes.length - 5} more`] : [])];
  }

  function drawFlows() {
    const now = loads(state.scenario), before = loads(0), none = { load: 0, net: 0, cargoes: [] };
    const flows = [...new Set([...now.keys(), ...before.keys()])]
      .map((leg) => {
        const [a, b] = [now.get(leg) ?? none, before.get(leg) ?? none];
        const value = a.load - (state.change ? b.load : 0);
        return { leg, a, b, value: Math.abs(value) > 1e-6 * a.load ? value : 0 };
      })
      .filter(({ value }) => value)
      .sort((p, q) => Math.abs(p.value) - Math.abs(q.value));
    const top = largest(flows.map(({ value }) => value));
    arrows = [];
    refill(layers.flows, flows.map(({ leg, a, b, value }) => {
      const stroke = colours[value < 0 ? "less" : "flow"], thick = 0.7 + (WIDEST * Math.abs(value)) / top;
      const heading = Math.sign((value < 0 ? b : a).net);
      if (heading) arrows.push(...map.legs[leg].map((line) => ({ ...midway(line), heading, stroke, thick })));
      const words = () => flowWords(leg, a, b);
      return svg("path", { class: "flow", d: outline(map.legs[leg]), stroke, "stroke-width": thick, ...hover(words) });
    }));
    arrows.reverse();
    return top;
  }

  function midway(line) {
    let length = 0, [x, y] = line;
    for (let k = 2; k < line.length; k += 2) length += Math.hypot(line[k], line[k + 1]);
    for (let k = 2, left = length / 2; k < line.length; k += 2) {
      const [dx, dy] = [line[k], line[k + 1]], step = Math.hypot(dx, dy);
      if (step > left) return { x: x + (dx * left) / step, y: y + (dy * left) / step, angle: Math.atan2(dy, dx), length };
      [x, y, left] = [x + dx, y + dy, left - step];
    }
    return { x, y, angle: 0, length: 0 };
  }

  function marketWords(k) {
    const figure = (name, scenario = state.scenario) => map.cases[scenario][name][state.item][k];
    const line = (label, name, unit = "") =>
      `${label}: ${format(figure(name))} ${unit}` + (state.scenario ? ` (before: ${format(figure(name, 0))})` : "");
    const quantities = [["Supply", "supply"], ["Demand", "demand"], ["Net exports", "net_export"]];
    return [map.names[map.markets[k]], line("Price", "price", data.units.price), ...quantities.map((q) => line(...q))];
  }

  function drawMarkets(stops, range, values) {
    // A market keeps the larger of its trade before and after, so that one cut off stays in sight.
    const [before, now] = [0, state.scenario].map((scenario) => map.cases[scenario].net_export[state.item]);
    const trade = now.map((v, k) => Math.sign(v || before[k]) * largest([v, before[k]])), top = largest(trade) || 1;
    const priced = map.cases[state.scenario].price[state.item];
    const shown = [...priced.keys()].filter((k) => priced[k] !== null && map.points[k][0] !== null);
    shown.sort((a, b) => Math.abs(trade[b]) - Math.abs(trade[a]));
    const acts = (k) => ({
      fill: values[k] === null ? "#fff" : shade(stops, range, values[k]),
      ...hover(() => marketWords(k)),
      click: (event) => pick(event, picked === k ? null : k),
    });
    refill(layers.regions, shown.filter((k) => map.regions[k].length).map((k) =>
      svg("path", { class: "region", d: outline(map.regions[k], "z"), stroke: colours.border, "stroke-width": 0.4, ...acts(k) })));
    markers = shown.map((k) => {
      const r = map.marker_scale * ((shown.length < 20 ? 7 : 3.5) + 7 * Math.sqrt(Math.abs(trade[k]) / top)), e = 1.2 * r;
      const d = trade[k] > 0 ? `M0 ${-e}L${e} 0 0 ${e} ${-e} 0z` : `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
      return { k, r, node: svg("path", { class: "market", d, stroke: "#222", "stroke-width": k === picked ? 2.5 : 0.8 * map.marker_scale, ...acts(k) }) };
    });
  }

  function drawLegend(stops, range, values, top) {
    const known = values.filter((value) => value !== null), unit = state.change ? "%" : "";
    const tick = (value, beyond) => `${beyond}${format(Number(value.toPrecision(state.change ? 2 : 4)), state.change)}${unit}`;
    const ends = [tick(range[0], known.some((v) => v < range[0] - 1e-6 * Math.abs(v)) ? "\u2264 " : ""),
      tick((range[0] + range[1]) / 2, ""), tick(range[1], known.some((v) => v > range[1] + 1e-6 * Math.abs(v)) ? "\u2265 " : "")];
    const sample = Number((top / 2).toPrecision(1));
    const key = (colour, word) => html("span", {},
      html("i", { style: `height:${0.7 + (WIDEST * sample) / top}px;background:${colours[colour]}` }),
      `${amount(sample, data.units.quantity)} ${word}`);
    refill(byId("legend"), [
      html("div", {}, state.change ? "Change in price" : ["Price", data.units.price].filter(Boolean).join(", "),
        html("div", { class: "ramp", style: `background:linear-gradient(to right,${stops})` }),
        html("div", { class: "ticks" }, ends.map((end) => html("span", {}, end)))),
      top ? (state.change ? [key("flow", "more"), key("less", "less")] : [key("flow", "")]) : [],
      html("span", {}, "\u25C7 exports \u2003\u25CB imports"),
    ]);
    const left = map.cases[state.scenario].left_out;
    byId("hint").textContent = [
      picked === null ? "Point at a market or a flow for its figures. Click a market to see its trade alone."
        : `Showing the trade of ${map.names[map.markets[picked]]}. Click it again to show all.`,
      "Drag to move, and scroll or double-click to zoom.",
      map.diagram ? "The nodes have no coordinates, so this is a diagram." : "",
      left ? `The ${format(left)} smallest flows are not drawn.` : "",
    ].join(" ");
  }

  // Labels and arrows go where there is room, the largest first.
  function place() {
    const at = (x, y) => [x * view.scale + view.x, y * view.scale + view.y], cells = new Set(), boxes = [];
    const seen = (x, y) => x > 0 && y > 0 && x < frame.clientWidth && y < frame.clientHeight;
    ground.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
    const heads = arrows.flatMap((arrow) => {
      const [x, y] = at(arrow.x, arrow.y), cell = [x, y].map((v) => Math.floor(v / 56)).join(), s = 3 + 0.85 * arrow.thick;
      if (arrow.length * view.scale < 26 || !seen(x, y) || cells.has(cell)) return [];
      cells.add(cell);
      const transform = `translate(${x} ${y}) rotate(${(arrow.angle * 180) / Math.PI + (arrow.heading < 0 ? 180 : 0)})`;
      return svg("path", { d: `M${s} 0L${-s} ${s * 0.85}V${-s * 0.85}z`, fill: arrow.stroke, transform, "pointer-events": "none" });
    });
    const labels = markers.flatMap(({ k, r, node }) => {
      const [x, y] = at(...map.points[k]), name = map.names[map.markets[k]], half = 3.4 * name.length + 6;
      node.setAttribute("transform", `translate(${x} ${y})`);
      const crowded = boxes.some(([bx, by, other]) => Math.abs(bx - x) < half + other && Math.abs(by - y) < 20);
      if (crowded || !seen(x, y) || boxes.length >= frame.clientWidth / 45) return [];
      boxes.push([x, y, half]);
      return svg("text", { x, y: y - 1.2 * r - 4 }, name);
    });
    refill(layers.marks, [heads, markers.map(({ node }) => node), labels]);
  }

  function draw(next = state) {
    state = next;
    const own = map.cases[state.scenario], kind = state.change ? "change" : "level";
    const scale = [colours[kind], own[`${kind}_range`][state.item], own[state.change ? "percent" : "price"][state.item]];
    drawMarkets(...scale);
    drawLegend(...scale, drawFlows());
    place();
  }

  function pick(event, market) {
    event.stopPropagation();
    if (dragged > 4 || market === picked) return;
    picked = market;
    draw();
  }

  function reset() {
    view.scale = view.fit = Math.min(frame.clientWidth / width, frame.clientHeight / height);
    [view.x, view.y] = [(frame.clientWidth - width * view.scale) / 2, (frame.clientHeight - height * view.scale) / 2];
    place();
  }

  function zoom(factor, event) {
    const box = frame.getBoundingClientRect();
    const [x, y] = event ? [event.clientX - box.left, event.clientY - box.top] : [box.width / 2, box.height / 2];
    const scale = Math.min(view.scale * factor, 80 * view.fit), by = scale / view.scale;
    if (scale <= view.fit) return reset();
    Object.assign(view, { scale, x: x - (x - view.x) * by, y: y - (y - view.y) * by });
    place();
  }

  frame.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && view.scale <= view.fit) return; // let the page scroll on
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event);
  }, { passive: false });
  filled(frame, {
    dblclick: (event) => zoom(2, event),
    click: (event) => pick(event, null),
    pointerdown: () => (dragged = 0),
    pointermove: (event) => {
      if (event.buttons !== 1 || (dragged += Math.hypot(event.movementX, event.movementY)) <= 4) return;
      [view.x, view.y] = [view.x + event.movementX, view.y + event.movementY];
      place();
    },
  }, []);
  byId("zoom-in").onclick = () => zoom(1.6);
  byId("zoom-out").onclick = () => zoom(1 / 1.6);
  byId("zoom-reset").onclick = reset;
  addEventListener("resize", reset);
  reset();
  return draw;
}
