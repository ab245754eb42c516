// The first page: a map of change, the totals of regions and groups, and a table of all areas.
"use strict";
const unaccented = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// The chosen years' positions, the earlier first. There is one if they are the same.
const chosenSpan = () => d3.sort(new Set([STATE.year, STATE.compared].map((year) => YEARS.indexOf(year))));

// What the map shows of a place: a count's change, or else the measure in the year. A band is then a share.
function mapped() {
  const { key, label, kind, digits } = measureOf(STATE.measure);
  const [span, at, year] = [chosenSpan(), YEARS.indexOf(STATE.year), namedYear(STATE.year)];
  if (kind !== "mean" && span.length > 1) {
    const [first, last] = span.map((each) => namedYear(YEARS[each]));
    const value = (place) => change(...span.map((each) => valuesOf(key, place)[each]));
    return { title: word("change_in", { measure: label, first, last }), value, text: percent, unit: word("per_cent"), isChange: true };
  }
  if (kind === "band") {
    const value = (place) => (100 * valuesOf(key, place)[at]) / valuesOf("population", place)[at];
    return { title: word("share_in", { measure: label, year }), value, text: (share) => number(share, 1) + word("percent"), unit: word("per_cent") };
  }
  return { title: `${label}, ${year}`, value: (place) => valuesOf(key, place)[at], text: (value) => number(value, digits), unit: null };
}

function mapFigure() {
  const { title, value, text, unit, isChange } = mapped();
  const groupOf = STATE.mapsGroups && mainGroups(STATE.grouping);
  const shown = (area) => (groupOf ? groupOf(area)?.place : area);
  const valueAt = (area) => (shown(area) == null ? NaN : value(shown(area)));
  const layer = {
    value: valueAt,
    title: (area) => (shown(area) == null ? PLACES.name[area] : `${placeName(shown(area))}: ${text(valueAt(area))}`),
    link: (area) => placeLink(shown(area) ?? area),
    colour: colourScale(AREAS.map(valueAt), unit, isChange),
  };
  return figure(title, word(groupOf ? "mapped_groups" : "click_an_area"), (width) => drawMap(title, width, layer));
}

function measureColumns(title) {
  const { key, digits } = measureOf(STATE.measure);
  const { value, isChange } = mapped();
  const columns = chosenSpan().map((at) => figures(title(namedYear(YEARS[at])), (place) => valuesOf(key, place)[at], digits));
  return isChange ? [...columns, changeColumn(value)] : columns;
}

// The chart and the table of the chosen grouping.
function groupFigures() {
  const { key, label, kind } = measureOf(STATE.measure);
  const groups = GROUPS.filter((group) => group.grouping === STATE.grouping);
  const places = groups.map(({ place }) => place);
  const lines = [places, AREAS].find(({ length }) => length > 1 && length <= COLOURS.length) ?? [EVERYWHERE.place];
  const isShared = (place) => lines.some((other) => other !== place && placeName(other) === placeName(place));
  const nameOf = (place) => (isShared(place) ? `${placeName(place)} (${placePath(place).at(-1)})` : placeName(place));
  const scaled = kind === "mean" ? (values) => values : indexed;
  const points = lines.flatMap((place) => yearPoints(scaled(valuesOf(key, place)), nameOf(place)));
  const draw = (width) => plot(label, width, {
    marginLeft: 40,
    x: yearAxis(width),
    y: { grid: true, label: null, tickFormat: tick },
    color: categories(lines.map(nameOf), true),
    marks: yearLines(points, "name", kind === "mean" ? 2 : 1),
  });
  const listed = table([placeColumn(groups[0].kind), ...measureColumns(String)], places, { page: 12 });
  return [figure(label, kind === "mean" ? linesNote() : indexNote(), draw), el("div", { class: "fill groups" }, listed)];
}

function searched() {
  const wanted = unaccented(STATE.search.trim());
  const matches = (area) => unaccented(`${PLACES.name[area]} ${PLACES.area[area]} ${PLACES.region[area]} ${PLACES.district[area]}`).includes(wanted);
  const isExact = (area) => [PLACES.name[area], PLACES.area[area]].some((text) => unaccented(text) === wanted);
  return d3.sort(AREAS.filter(matches), (area) => !isExact(area), (area) => -valuesOf("population", area)[NOW]);
}

function areaList() {
  const columns = [
    placeColumn(word("name")),
    ...measureColumns((year) => `${measureOf(STATE.measure).label} ${year}`),
    new Set(PLACES.region).size > 1 && { title: word("region"), value: (area) => PLACES.region[area] },
    codeColumn(),
  ];
  const found = searched();
  return [
    el("p", { class: "aside", role: "status" }, word("found", { count: number(found.length), all: number(AREAS.length) })),
    table(columns.filter(Boolean), found, { sortable: true }),
  ];
}

function groupingChoice(redraw) {
  const kinds = new Map(GROUPS.filter((group) => group !== EVERYWHERE).map(({ grouping, kind }) => [grouping, kind]));
  return kinds.size > 1 && choice("grouping", [...kinds], STATE.grouping, (grouping) => redraw((STATE.grouping = grouping)));
}

function groupsToggle(redraw) {
  if (!HAS_MAP || GROUPS.every(({ members, shares }) => !shares && members.length === AREAS.length)) return null;
  const toggle = el("input", { type: "checkbox", checked: STATE.mapsGroups, onchange: () => redraw((STATE.mapsGroups = toggle.checked)) });
  return el("label", { class: "toggle" }, toggle, word("map_groups"));
}

function overviewPage() {
  STATE.grouping ??= GROUPS.find(({ members }) => members.length < AREAS.length)?.grouping ?? "region";
  const [head, body, list] = [el("div"), el("div", { class: "pair wide" }), el("div", { class: "fill areas" })];
  const drawList = () => list.replaceChildren(...areaList());
  function redraw() {
    head.replaceChildren(...[caution(PROJECTION.cautions[STATE.scenario]), factsOf(EVERYWHERE.place, STATE.year, STATE.compared)].filter(Boolean));
    body.replaceChildren(...(HAS_MAP ? [mapFigure(), el("div", {}, groupFigures())] : groupFigures()));
    drawList();
  }
  const search = el("input", {
    type: "search",
    value: STATE.search,
    oninput: () => drawList((STATE.search = search.value)),
    onkeydown: (event) => event.key === "Enter" && searched().length && (location.hash = placeLink(searched()[0])),
  });
  redraw();
  return [
    el("h1", {}, word("headline", { first: PROJECTION.jumpOff, last: YEARS.at(-1) })),
    el("p", { class: "aside" }, word("all_dates"), " ", el("a", { href: placeLink(EVERYWHERE.place) }, word("see_everywhere"))),
    el("div", { class: "controls" },
      choice("measure", MEASURES.map(({ key, label }) => [key, label]), STATE.measure, (key) => redraw((STATE.measure = key))),
      yearChoice("year", redraw),
      yearChoice("compared", redraw),
      scenarioChoice(redraw),
      groupingChoice(redraw),
      groupsToggle(redraw)),
    head,
    body,
    el("h2", {}, word("all_areas")),
    el("div", { class: "controls" }, el("label", {}, word("search"), search)),
    list,
  ];
}
