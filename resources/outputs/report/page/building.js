// A place's building, past and to come, beside its people.
"use strict";

// A bar for each year, type and status that has any dwellings.
function buildingBars(building) {
  const { firstYear, types } = DATA.building;
  const bars = (status, first, years) => years.flatMap((byType, at) => byType.map((value, type) => ({ year: first + at, name: types[type], status, value })));
  const ahead = ["planned", "fading"].flatMap((status) => bars(status, PROJECTION.jumpOff, building[status][STATE.scenario]));
  return [...bars("built", firstYear, building.built), ...ahead].filter((bar) => bar.value);
}

function buildingStory(building, bars) {
  const sum = (status) => number(d3.sum(bars, (bar) => (bar.status === status ? bar.value : 0)));
  const first = DATA.building.firstYear;
  const years = { first, last: first + building.built.length, now: PROJECTION.jumpOff, then: YEARS.at(-1) };
  return word("building_story", { ...years, built: sum("built"), planned: sum("planned"), fading: sum("fading") });
}

// White stripes, to lay over a bar of any colour.
function hatching() {
  const pattern = d3.create("svg:pattern").attr("id", "hatching").attr("width", 5).attr("height", 5)
    .attr("patternUnits", "userSpaceOnUse").attr("patternTransform", "rotate(45)");
  pattern.append("rect").attr("width", 1.6).attr("height", 5).attr("fill", "white");
  return pattern.node();
}

function buildingFigure(building) {
  const bars = buildingBars(building);
  const title = word("building_by_year");
  if (!bars.length) return el("figure", { class: "figure building" }, el("figcaption", {}, title, el("span", {}, word("building_none"))));
  const has = (status) => bars.some((bar) => bar.status === status);
  // A type keeps its colour from place to place.
  const { types } = DATA.building;
  const shown = types.filter((name) => bars.some((bar) => bar.name === name));
  const first = Math.min(YEARS[0], d3.min(bars, (bar) => bar.year));
  const shape = { x1: (bar) => bar.year + 0.07, x2: (bar) => bar.year + 0.93, y: "value" };
  const tip = (bar) => `${bar.name}, ${bar.year}: ${number(bar.value)} ${word(`status_${bar.status}`)}`;
  const note = sentences(["building_note", has("planned") && "building_planned", has("fading") && "building_fading"]);
  const box = figure(title, note, (width) => plot(title, width, {
    marginLeft: marginFor(bars.map((bar) => 2 * bar.value)),
    x: { ...yearAxis(width), domain: [first, YEARS.at(-1)] },
    y: COUNT_AXIS,
    color: { domain: shown, range: shown.map((name) => coloursFor(types.length)[types.indexOf(name)]), legend: true },
    opacity: { type: "identity" },
    marks: [
      hatching,
      Plot.rectY(bars, { ...shape, fill: "name", fillOpacity: (bar) => (bar.status === "fading" ? 0.4 : 1), title: tip }),
      Plot.rectY(bars, { ...shape, fill: "url(#hatching)", fillOpacity: (bar) => (bar.status === "planned" ? 1 : 0), pointerEvents: "none" }),
      Plot.ruleY([0]),
      projectedFrom(PROJECTION.jumpOff),
    ],
  }));
  box.classList.add("building");
  box.append(el("p", { class: "aside" }, buildingStory(building, bars)));
  return box;
}
