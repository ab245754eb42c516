// The page of one place: an area, a region or another group of areas.
"use strict";

function summaryOf(place, details) {
  const totals = valuesOf("population", place);
  const last = STATE.year > PROJECTION.jumpOff ? STATE.year : YEARS.at(-1);
  const then = YEARS.indexOf(last);
  const [low, , high] = details.bounds?.[STATE.scenario][then - NOW - 1] ?? [];
  const values = { name: placeName(place), now: number(totals[NOW]), first: PROJECTION.jumpOff, then: number(totals[then]), last, low: number(low), high: number(high) };
  const scenario = PROJECTION.scenarios.length > 1 && ` ${word("scenario")}: ${scenarioName(STATE.scenario)}.`;
  if (!totals[NOW] && !totals[then]) return el("p", {}, word("area_stays_empty", values), scenario);
  const isOfficial = high - low <= 1 && PROJECTION.lastControls[STATE.scenario];
  const odds = isOfficial ? ` ${word("odds_none")}` : details.bounds && [` ${word("odds", values)}`, oddsNote(place, last)].join("");
  return el("p", {}, word(details.bounds ? "area_summary" : "group_summary", values), odds, NOW === 0 && ` ${word("flows_unknown")}`, scenario);
}

// The counts of one year, each with its change from or to another.
function factsOf(place, year, other, details = {}) {
  const [first, last] = d3.sort([year, other]).map((each) => YEARS.indexOf(each));
  return facts(MEASURES.filter(({ kind }) => kind !== "mean").map(({ key, label }) => {
    const values = valuesOf(key, place);
    const moved = word(year > other ? "since" : "until", { change: percent(change(values[first], values[last])), year: namedYear(other) });
    return [`${label}, ${namedYear(year)}`, number(values[YEARS.indexOf(year)]), [year !== other && values[first] > 0 && moved, likelyRange(details, key, year)]];
  }));
}

// A row a year. Of many years it starts with every fifth, and those that the page speaks of.
function yearTable(place, details) {
  const columns = MEASURES.map(({ key, label, digits }) => figures(label, (at) => valuesOf(key, place)[at], digits));
  const bound = (key, end) => figures(word(key), (at) => details.bounds[STATE.scenario][at - NOW - 1]?.[end]);
  if (details.bounds) columns.splice(1, 0, bound("low_80", 0), bound("high_80", 2));
  if (details.toBuild) columns.push(figures(word("to_build"), (at) => details.toBuild[STATE.scenario][at]));
  columns.unshift({ title: word("year"), value: (at) => markedYear(YEARS[at]) });

  const canShorten = MANY_YEARS && PROJECTION.step === 1;
  const isMain = (year) => year % 5 === 0 || [YEARS[0], PROJECTION.jumpOff, STATE.year, YEARS.at(-1)].includes(year);
  const box = el("div", { class: "years" });
  function draw() {
    const rows = [...YEARS.keys()].filter((at) => !canShorten || STATE.everyYear || isMain(YEARS[at]));
    box.replaceChildren(table(columns, rows, { page: Infinity }));
  }
  const toggle = el("input", { type: "checkbox", checked: STATE.everyYear, onchange: () => draw((STATE.everyYear = toggle.checked)) });
  draw();
  return [
    canShorten && el("div", { class: "controls" }, el("label", { class: "toggle" }, toggle, word("every_year"))),
    box,
    el("p", { class: "aside" }, sentences(["star", HAS_BRIDGED_YEARS && "dagger", "all_dates"])),
  ];
}

function scenarioTable(place, year) {
  const counts = MEASURES.filter(({ kind }) => kind !== "mean");
  const columns = counts.map(({ key, label }) => figures(label, (at) => valuesOf(key, place, at)[YEARS.indexOf(year)]));
  const named = (at) => [scenarioName(at), el("div", { class: "aside" }, PROJECTION.scenarios[at].description)];
  return table([{ title: word("scenario"), value: named }, ...columns], [...PROJECTION.scenarios.keys()]);
}

function membersTable(group, year) {
  const population = (area, at) => valuesOf("population", area)[at];
  const ends = [NOW, YEARS.indexOf(year)];
  const columns = [
    placeColumn(word("name")),
    group.shares && { title: word("share"), numeric: true, value: (area) => shareIn(group, area), text: (area) => asShare(shareIn(group, area)) },
    ...ends.map((at) => figures(`${word("population")} ${YEARS[at]}`, (area) => population(area, at))),
    changeColumn((area) => change(...ends.map((at) => population(area, at)))),
    codeColumn(),
  ].filter(Boolean);
  return el("div", { class: "areas" }, table(columns, d3.sort(group.members, (area) => -population(area, NOW)), { sortable: true }));
}

// What the place is, and links to the groups that hold all of it. An area also links to those that hold a part.
function whereabouts(place) {
  const own = groupAt(place);
  const members = own?.members ?? [place];
  const holds = (group) => {
    const inside = new Set(group.members.filter((_, at) => (group.shares?.[at] ?? 1) === 1));
    return !own || members.every((area) => inside.has(area));
  };
  const around = GROUPS.filter((group) => group !== own && group.members.includes(members[0]) && holds(group));
  const distinct = around.filter((group) => group.grouping === "all" || group.name !== word("all_areas"));
  const links = d3.sort(distinct, (group) => group.members.length, (group) => group === EVERYWHERE).flatMap((group) =>
    [" · ", group.grouping !== "all" && word("kind_of", { kind: group.kind }), placeAnchor(group.place), !own && shareIn(group, place) < 1 && ` (${asShare(shareIn(group, place))})`]);
  const size = word(members.length > 1 ? "some_areas" : "one_area", { count: number(members.length) });
  const kind = own && own.grouping !== "all" ? `${own.kind}, ${size}` : size;
  return el("p", { class: "aside whereabouts" }, own ? kind : PLACES.area[place], links);
}

function placePage(place, details) {
  const body = el("div", { class: "fill" });
  function redraw() {
    const several = PROJECTION.scenarios.length > 1;
    const ahead = STATE.year > PROJECTION.jumpOff ? STATE.year : YEARS.at(-1);
    const group = groupAt(place);
    body.replaceChildren(...[
      caution(PROJECTION.cautions[STATE.scenario]),
      summaryOf(place, details),
      factsOf(place, STATE.year, PROJECTION.jumpOff, details),
      el("div", { class: "pair" },
        populationFigure(place, details),
        derivedFigures(place, details),
        group?.shares && HAS_MAP && catchmentFigure(group),
        details.building && buildingFigure(details.building),
        pyramidFigure(details.pyramids[STATE.scenario]),
        bandsFigure(place),
        flowsFigure(place, details),
        details.byType && !details.homes && householdsFigure(place, details),
        several && scenariosFigure(place)),
      details.homes && homesSection(place, details, ahead),
      details.movers && moversSection(details),
      el("h2", {}, word("in_figures")),
      yearTable(place, details),
      several && [el("h2", {}, word("scenarios_in", { year: ahead })), caution(PROJECTION.cautionOfAll), scenarioTable(place, ahead)],
      group && [el("h2", {}, word("its_areas")), membersTable(group, ahead)],
    ].flat().filter(Boolean));
  }
  redraw();
  return [
    el("h1", {}, placeName(place)),
    whereabouts(place),
    el("div", { class: "controls" }, yearChoice("year", redraw), scenarioChoice(redraw), el("button", { class: "button", onclick: () => print() }, word("print"))),
    body,
  ];
}
