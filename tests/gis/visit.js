// Works the report as a reader would, and leaves what it saw in the page.
{
  const all = (query) => [...document.querySelectorAll(query)], one = (query) => all(query)[0];
  const seen = { errors, views: [] };
  const send = (node, type) => node.dispatchEvent(new MouseEvent(type, { bubbles: true }));
  const choose = (id, value) => ((one(id).value = value), send(one(id), "change"));
  try {
    for (const scenario of all("#scenario option")) {
      for (const good of all("#good option")) {
        choose("#scenario", scenario.value);
        choose("#good", good.value);
        seen.views.push({ cards: one("#cards").textContent, markets: all(".market").length, flows: all(".flow").length });
      }
    }
    choose("#scenario", 0);
    choose("#good", 0);
    Object.assign(seen, { title: document.title, has_bold: !!one("#bold"), bars: all(".track").length, lines: all("[data-name]").length });
    if (one(".market")) {
      const tip = (node) => (send(node, "mouseover"), one("#tip").hidden ? "" : one("#tip").textContent);
      const width = () => one("#map > g").getBoundingClientRect().width, before = width();
      one("#zoom-in").click();
      Object.assign(seen, { zoom: Number((width() / before).toFixed(2)), market_tip: tip(one(".market")), flow_tip: tip(one(".flow")) });
      send(one(".market"), "click");
      seen.picked_flows = all(".flow").length;
    }
    for (const order of ["ascending", "descending"]) {
      const head = one("th.number");
      head.click();
      seen[order] = all("tbody tr").map((row) => Number(row.cells[head.cellIndex].textContent.replaceAll(",", "")));
    }
  } catch (error) {
    errors.push(String(error));
  }
  document.body.append(Object.assign(document.createElement("pre"), { id: "seen", textContent: JSON.stringify(seen) }));
}
