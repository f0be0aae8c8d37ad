// The switches, and everything that follows them.
const drawMap = data.map ? makeMap(data.map) : null;
let tab = 0, search = "";

function offer(id, names) {
  refill(byId(id), names.map((name, k) => html("option", { value: k }, name))).parentNode.hidden = names.length < 2;
  return () => names[byId(id).value];
}
offer("scenario", data.cases.map(({ name }) => name));
const [good, period] = ["good", "period"].map((id, k) => offer(id, [...new Set(data.items.map((item) => item[k]))]));

function showTables(all) {
  const tables = all.filter(({ total }) => total), place = html("div");
  if (!tables.length) return refill(byId("tables"), []);
  const table = tables[Math.min(tab, tables.length - 1)];
  const fill = () => {
    const texts = table.columns.filter(({ numeric }) => !numeric), wanted = data.items.length > 1 ? { good: good(), period: period() } : {};
    const rows = [...table.columns[0].cells.keys()].filter((r) =>
      texts.every(({ name, cells }) => !wanted[name] || !cells[r] || cells[r] === wanted[name]) &&
      (!search || texts.some(({ cells }) => cells[r].toLowerCase().includes(search.toLowerCase()))));
    const held = table.columns[0].cells.length;
    const cut = held < table.total ? `The page holds ${format(held)} of ${format(table.total)} rows; the CSV files hold all.` : "";
    const unit = table.unit && `${table.unit[0].toUpperCase()}${table.unit.slice(1)}.`;
    refill(place, [sortableTable(table, rows), html("p", { class: "quiet" }, `${unit} Click a heading to sort. ${cut}`)]);
  };
  const buttons = tables.map((own, k) =>
    html("button", { "aria-pressed": own === table, click: () => ((tab = k), showTables(all)) }, own.title));
  const input = (event) => ((search = event.target.value), fill());
  const finder = html("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name", value: search, input });
  refill(byId("tables"), [html("h3", {}, "The figures"), html("div", { class: "tabs" }, buttons, finder), place]);
  fill();
}

function show() {
  const scenario = Number(byId("scenario").value), own = data.cases[scenario];
  const item = data.items.findIndex(([g, p]) => g === good() && p === period());
  const about = data.items.length > 1 ? [good(), period()].filter(Boolean).join(", ") : "";
  byId("heading").textContent = [data.cases.length > 1 ? own.name : "At equilibrium", about].filter(Boolean).join(": ");
  byId("view").parentNode.hidden = !(scenario && drawMap);
  document.querySelector("nav").hidden = data.cases.length < 2 && data.items.length < 2;
  refill(byId("cards"), [...own.cards[item], ...(own.overall ?? [])].map(([heading, figure, words]) =>
    html("div", { class: "card" }, html("p", { class: "quiet" }, heading), html("b", {}, figure), html("p", { class: "quiet" }, words))));
  refill(byId("charts"), own.charts.map((chart) =>
    html("div", {}, html("h3", {}, chart.title), html("p", { class: "quiet" }, chart.unit), (chart.bars ? barChart : lineChart)(chart))));
  drawMap?.({ scenario, item, change: scenario > 0 && byId("view").value === "change" });
  showTables(own.tables);
}

byId("atlas").hidden = !drawMap;
byId("scenario").value = Math.min(1, data.cases.length - 1);
document.querySelectorAll("select").forEach((select) => select.addEventListener("change", show));
show();
