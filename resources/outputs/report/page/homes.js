// From people to households, and from households to the dwellings to build: one account, on a place's page.
"use strict";

// A row for each year from the jump-off on.
function accountOf(place, homes) {
  return homes.account[STATE.scenario].map((values, at) => {
    const [people, size] = ["population", "household_size"].map((key) => valuesOf(key, place)[NOW + at]);
    const row = { year: YEARS[NOW + at], people, size, ...Object.fromEntries(d3.zip(DATA.homes.lines, values)) };
    const sums = { needed: row.households + row.unoccupied, supply: row.standing + row.planned };
    return { ...row, ...sums, special: homes.special?.[STATE.scenario][at] };
  });
}

function homesStory(place, now, then) {
  const pair = (key, digits) => ({ [`${key}_now`]: number(now[key], digits), [`${key}_then`]: number(then[key], digits) });
  const values = Object.assign(
    { first: now.year, last: then.year, yearly: number(then.lacking / (then.year - now.year)) },
    pair("size", 2),
    ...["people", "households", "needed", "standing", "planned", "lacking", "spare", "special"].map((key) => pair(key)),
  );
  const keys = [
    "story_households",
    (now.special > 0 || then.special > 0) && "story_special",
    "story_stock",
    then.planned !== 0 && "story_planned",
    then.lacking > 0 ? "story_lacking" : "story_enough",
    then.lacking > 0 && then.spare > 0 && (groupAt(place) ? "story_spare_elsewhere" : "story_spare"),
  ];
  return el("p", { class: "story" }, keys.filter(Boolean).map((key) => word(key, values)).join(" "));
}

// The gap between need and supply is what is lacking or spare, all sizes together.
function stockFigure(rows) {
  const plans = rows.some((row) => row.planned);
  const names = { needed: word("dwellings_needed"), standing: word("standing"), ...(plans && { supply: word("with_planned") }) };
  const points = Object.entries(names).flatMap(([key, name]) => rows.map((row) => ({ year: row.year, name, value: row[key] })));
  const gap = (key, fill) => Plot.areaY(rows, { x: "year", y1: "supply", y2: key, fill, fillOpacity: 0.18 });
  const about = word(plans ? "about_plans_and_need" : "about_stock_and_need");
  return figure(word("stock_and_need"), about, (width) => plot(word("stock_and_need"), width, {
    marginLeft: marginFor(points.map((point) => point.value)),
    x: yearAxis(width, YEARS.slice(NOW)),
    y: COUNT_AXIS,
    color: categories(Object.values(names)),
    marks: [gap("needed", COLOURS[0]), yearLines(points, "name")],
  }));
}

function accountTable(rows, chosen) {
  const isMain = (row, at) => rows.length <= 8 || row.year % 5 === 0 || [0, rows.length - 1].includes(at) || row === chosen;
  const line = (key, title = key, digits = 0) => figures(word(title), (row) => row[key], digits);
  const columns = [
    { title: word("year"), value: (row) => markedYear(row.year) },
    line("people", "population"),
    line("size", "household_size", 2),
    ...DATA.homes.lines.filter((key) => key !== "planned" || rows.some((row) => row.planned)).map((key) => line(key)),
  ];
  return el("div", { class: "account" }, table(columns, rows.filter(isMain), { page: Infinity }));
}

function sizesTable(homes, at, year) {
  const of = (name, when = at) => homes[`${name}BySize`][STATE.scenario][when];
  const sizes = [...of("households").keys()];
  return table([
    { title: word("persons_in_household"), value: (size) => `${size + 1}${size === sizes.at(-1) ? "+" : ""}` },
    figures(`${word("households")} ${YEARS[NOW]}`, (size) => of("households", 0)[size]),
    figures(`${word("households")} ${year}`, (size) => of("households")[size]),
    ...["spare", "lacking"].map((name) => figures(word(name), (size) => of(name)[size])),
  ], sizes);
}

function homesSection(place, details, year) {
  const rows = accountOf(place, details.homes);
  const at = YEARS.indexOf(year) - NOW;
  return [
    el("h2", {}, word("homes")),
    homesStory(place, rows[0], rows[at]),
    el("div", { class: "pair" }, householdsFigure(place, details), stockFigure(rows)),
    accountTable(rows, rows[at]),
    el("p", { class: "aside" }, sentences(["about_account", DATA.homes.counted[place] ? "stock_counted" : "stock_assumed"])),
    details.homes.householdsBySize && sizesTable(details.homes, at, year),
  ];
}
