// The first page: a map of change, regional totals, and a table of all areas.
"use strict";
const LEVEL_DIGITS = { mean_age: 1, household_size: 2 };
const unaccented = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function overviewPage() {
  const { years, jumpOff, series } = PROJECTION;
  const areas = d3.range(PLACES.area.length);
  const now = years.indexOf(jumpOff);
  const [head, body, list] = [el("div"), el("div", { class: "pair wide" }), el("div", { class: "fill" })];
  const value = (area, at, measure = STATE.measure) => series[measure][STATE.scenario][area][at];
  const then = () => years.indexOf(STATE.year);
  const isLevel = () => STATE.measure in LEVEL_DIGITS;
  // An observed year is compared with the jump-off from before it.
  const span = () => [Math.min(now, then()), Math.max(now, then())];
  const shown = (area) => (isLevel() ? value(area, then()) : change(...span().map((at) => value(area, at))));
  const shownText = (area) => (isLevel() ? number(shown(area), LEVEL_DIGITS[STATE.measure]) : percent(shown(area)));
  const sum = (members, at, measure) => d3.sum(members, (area) => value(area, at, measure));

  function drawTotals() {
    const counts = Object.keys(series).filter((measure) => !(measure in LEVEL_DIGITS));
    head.replaceChildren(facts(counts.map((measure) => {
      const [before, after] = span().map((at) => sum(areas, at, measure));
      return [`${word(measure)}, ${years[span()[1]]}`, number(after), word("since", { change: percent(change(before, after)), year: years[span()[0]] })];
    })));
  }

  function drawMapAndRegions() {
    const [first, last] = span().map((at) => years[at]);
    const title = isLevel() ? `${word(STATE.measure)}, ${STATE.year}` : word("change_in", { measure: word(STATE.measure), first, last });
    const layer = {
      value: shown,
      title: (area) => `${PLACES.name[area]}: ${shownText(area)}`,
      colour: colourScale(areas.map(shown), isLevel() ? null : word("per_cent"), !isLevel()),
    };
    const measure = isLevel() ? "population" : STATE.measure;
    const regions = d3.sort(d3.groups(areas, (area) => PLACES.region[area]), ([name]) => name);
    const regionChange = ([, members]) => change(...span().map((at) => sum(members, at, measure)));
    const columns = [
      { title: word("region"), value: ([name]) => name },
      ...span().map((at) => figures(String(years[at]), ([, members]) => sum(members, at, measure))),
      { title: word("change"), numeric: true, value: regionChange, text: (row) => percent(regionChange(row)) },
    ];
    const lines = regions.length > COLOURS.length ? [[word("total"), areas]] : regions;
    const points = lines.flatMap(([name, members]) =>
      years.map((year, at) => ({ name, year, index: (100 * sum(members, at, measure)) / sum(members, now, measure) })));
    const line = (keep, dashes) => Plot.line(points.filter(keep), { x: "year", y: "index", z: "name", stroke: "name", strokeWidth: 2, strokeDasharray: dashes });
    const drawLines = (width) => plot(word(measure), width, {
      marginLeft: 40,
      x: { ticks: years.length > 9 ? 6 : years, tickFormat: "d", label: null },
      y: { grid: true, label: null, tickFormat: tick },
      color: categories(lines.map(([name]) => name)),
      marks: [line((p) => p.year <= jumpOff), line((p) => p.year >= jumpOff, "5,3")],
    });
    body.replaceChildren(
      figure(title, word("click_an_area"), (width) => drawMap(title, width, layer)),
      el("div", { class: "fill" }, figure(word("by_region", { measure: word(measure) }), word("index", { year: jumpOff }), drawLines), table(columns, regions, { page: 12 })),
    );
  }

  const matches = () => areas.filter((area) => unaccented(`${PLACES.name[area]} ${PLACES.area[area]} ${PLACES.region[area]} ${PLACES.district[area]}`).includes(unaccented(STATE.search.trim())));
  const ranked = () => {
    const exact = (area) => [PLACES.name[area], PLACES.area[area]].some((text) => unaccented(text) === unaccented(STATE.search.trim()));
    return d3.sort(matches(), (area) => !exact(area), (area) => -value(area, now, "population"));
  };

  function drawList() {
    const digits = LEVEL_DIGITS[STATE.measure] ?? 0;
    const columns = [
      { title: word("name"), value: (area) => PLACES.name[area], text: (area) => el("a", { href: areaLink(area) }, PLACES.name[area]) },
      ...span().map((at) => figures(`${word(STATE.measure)} ${years[at]}`, (area) => value(area, at), digits)),
      !isLevel() && { title: word("change"), numeric: true, value: shown, text: shownText },
      { title: word("region"), value: (area) => PLACES.region[area] },
      { title: word("area"), value: (area) => PLACES.area[area] },
    ];
    const found = ranked();
    list.replaceChildren(
      el("p", { class: "aside", role: "status" }, word("found", { count: number(found.length), all: number(areas.length) })),
      table(columns.filter(Boolean), found, { sortable: true }),
    );
  }

  function redraw() {
    drawTotals();
    drawMapAndRegions();
    drawList();
  }
  const search = el("input", {
    type: "search",
    value: STATE.search,
    oninput: () => drawList((STATE.search = search.value)),
    onkeydown: (event) => event.key === "Enter" && ranked().length && (location.hash = areaLink(ranked()[0])),
  });
  redraw();
  return [
    el("h1", {}, word("headline", { first: jumpOff, last: years.at(-1) })),
    el("div", { class: "controls" },
      choice("measure", Object.keys(series).map((key) => [key, word(key)]), STATE.measure, (key) => redraw((STATE.measure = key))),
      choice("year", years.filter((year) => year !== jumpOff).map((year) => [year, String(year)]), STATE.year, (year) => redraw((STATE.year = year))),
      scenarioChoice(redraw)),
    head,
    body,
    el("h2", {}, word("all_areas")),
    el("div", { class: "controls" }, el("label", {}, word("search"), search)),
    list,
  ];
}
