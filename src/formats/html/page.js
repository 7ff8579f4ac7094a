// Puts the page together from the JSON that mod.rs embeds in it. This script runs last.

/** The button of a warning shows a square this many times smaller than the layout. */
const WARNING_ZOOM = 10;

const page = JSON.parse(document.getElementById("data").textContent);
const viewer = page.drawing && new Viewer(page.drawing);
const tables = page.tables
  .filter((table) => table.rows.length)
  .map((table) => new Table(table, (net) => pickNet(net, true)));

/** Marks a net in the picture and in all tables, or none for `null`. */
function pickNet(net, bringIntoView) {
  viewer.mark(net, bringIntoView);
  for (const table of tables) table.mark(net);
}

/** Zooms the picture to a point of the layout, and scrolls the page to the picture. */
function showPlace([x, y]) {
  const reach = viewer.layoutSize() / (2 * WARNING_ZOOM);
  viewer.fit([x - reach, y - reach, x + reach, y + reach]);
  viewer.node.scrollIntoView({ block: "nearest" });
}

function warningItem({ code, message, place }) {
  const button = place && viewer ? html("button", { click: () => showPlace(place) }, `at ${formatPoint(place)}`) : null;
  return html("li", {}, html("code", {}, code), message, button);
}

function factCard([name, value]) {
  return html("div", { class: "card" }, html("dt", {}, name), html("dd", {}, value));
}

function mainElement() {
  const generator = document.querySelector("meta[name=generator]").content;
  const sections = [
    html("header", {}, html("h1", {}, page.title), html("p", {}, `${page.subtitle} · ${generator}`)),
    html("dl", {}, page.facts.map(factCard)),
  ];
  if (page.warnings.length) sections.push(html("ul", { class: "card warnings" }, page.warnings.map(warningItem)));

  const tableCards = tables.map((table) => table.node);
  const plotCards = [...page.maps.map(mapCard), ...page.plots.filter((plot) => plot.series.length).map(plotCard)];
  if (viewer) {
    // The cards that stand beside the picture are taken out of the lists below it.
    const beside = page.plots_first
      ? html("div", { class: "column" }, plotCards.splice(0, 2))
      : tableCards.splice(0, 1);
    sections.push(html("div", { class: "beside" }, viewer.node, beside));
  }
  sections.push(html("div", { class: "plots" }, plotCards), html("div", { class: "tables" }, tableCards));
  return html("main", {}, sections);
}

if (viewer) viewer.onPick = (net) => pickNet(net, false);
document.body.append(mainElement());
