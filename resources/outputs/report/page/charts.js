// The charts over time on a place's page. Each takes the place and its details, and gives a figure.
"use strict";
const COUNT_AXIS = { grid: true, nice: true, label: null, tickFormat: tick };
const FLOW_SIGNS = { births: 1, deaths: -1, arrivals: 1, departures: -1, calibration: 1 };

// Whether the odds take the official totals as right.
function oddsNote(place, year) {
  const lastControl = !PROJECTION.uncontrolled[STATE.scenario].includes(place) && PROJECTION.lastControls[STATE.scenario];
  const key = !lastControl ? "odds_free" : PROJECTION.controlsUncertain ? "odds_uncertain" : year > lastControl ? "odds_held_until" : "odds_held";
  return ` ${word(key, { year: lastControl })}`;
}

// The 80% bounds of a band or of households.
function likelyRange(details, key, year) {
  const [low, high] = details.ranges?.[key]?.[STATE.scenario][YEARS.indexOf(year) - NOW - 1] ?? [];
  return low != null && high > 0 && el("div", {}, word("likely_range", { low: number(low), high: number(high) }));
}

function populationFigure(place, details) {
  const totals = valuesOf("population", place);
  const bounds = details.bounds ? [Array(4).fill(totals[NOW]), ...details.bounds[STATE.scenario]] : [];
  const band = (level, fillOpacity) =>
    Plot.areaY(bounds, { x: (_, at) => YEARS[NOW + at], y1: (b) => b[level], y2: (b) => b[level + 2], fill: COLOURS[0], fillOpacity });
  const note = word(details.bounds ? `bands_${PROJECTION.boundsSource}` : "bands_none");
  return figure(word("population"), `${linesNote()} ${note}`, (width) => plot(word("population"), width, {
    height: PROJECTION.step === 1 ? 390 : 330,
    marginLeft: marginFor(totals),
    x: yearAxis(width),
    y: COUNT_AXIS,
    marks: [band(1, 0.12), band(0, 0.2), yearLines(yearPoints(totals), COLOURS[0])],
  }));
}

function bandsFigure(place) {
  const bands = MEASURES.filter(({ kind }) => kind === "band");
  // A place that is still to be built has nothing to be an index of, so its persons are drawn.
  const isIndexed = valuesOf("population", place)[NOW] > 0;
  const points = bands.flatMap(({ key, label }) => yearPoints(isIndexed ? indexed(valuesOf(key, place)) : valuesOf(key, place), label));
  return figure(word("age_groups"), isIndexed ? indexNote() : `${word("persons")}. ${linesNote()}`, (width) => plot(word("age_groups"), width, {
    x: yearAxis(width),
    y: COUNT_AXIS,
    color: categories(bands.map(({ label }) => label)),
    marks: [Plot.ruleY([isIndexed ? 100 : 0]), yearLines(points, "name")],
  }));
}

function flowsFigure(place, details) {
  const { flowNames, step, jumpOff } = PROJECTION;
  const flows = details.flows[STATE.scenario];
  const totals = valuesOf("population", place);
  const periods = YEARS.slice(0, -1);
  const keys = flowNames.filter((key, flow) => key !== "calibration" || flows.some((period) => period[flow]));
  const bars = keys.flatMap((key) =>
    periods.map((year, at) => ({ year, name: word(key), value: FLOW_SIGNS[key] * flows[at][flowNames.indexOf(key)] })));
  const net = periods.map((year, at) => ({ year, name: word("change"), value: totals[at + 1] - totals[at] }));
  const title = (bar) => `${bar.name}, ${bar.year}–${bar.year + step}: ${number(bar.value, 0, true)}`;
  const isBridged = (bar) => [bar.year, bar.year + step].some((year) => statusOf(year) === "interpolated");
  const notes = [
    "flows_net",
    NOW === 0 ? "flows_unknown" : `flows_${PROJECTION.flowsSource}`,
    HAS_BRIDGED_YEARS && "flows_bridged",
    groupAt(place) && "flows_within",
  ];
  return figure(word("components"), sentences(notes), (width) => plot(word("components"), width, {
    marginLeft: marginFor(bars.map((bar) => 2 * bar.value)),
    x: { ...yearAxis(width), domain: d3.extent(YEARS) },
    y: COUNT_AXIS,
    color: categories(keys.map((key) => word(key))),
    marks: [
      Plot.rectY(bars, { x1: (bar) => bar.year + 0.07 * step, x2: (bar) => bar.year + 0.93 * step, y: "value", fill: "name", fillOpacity: (bar) => (isBridged(bar) ? 0.45 : 1), title }),
      Plot.ruleY([0]),
      projectedFrom(jumpOff),
      Plot.dot(net, { x: (bar) => bar.year + step / 2, y: "value", fill: "black", stroke: "white", strokeWidth: 0.8, r: Math.min(4.5, width / periods.length / 3), title }),
    ],
    opacity: { type: "identity" },
  }));
}

function householdsFigure(place, details) {
  const { step, jumpOff } = PROJECTION;
  const names = PROJECTION.types.map((type) => word(type));
  const bars = YEARS.flatMap((year, at) => names.map((name, type) => ({ year, name, value: details.byType[STATE.scenario][at][type] })));
  const title = (bar) => `${bar.name}, ${namedYear(bar.year)}: ${number(bar.value)}`;
  const valueIn = (key) => (year) => valuesOf(key, place)[YEARS.indexOf(year)];
  const note = word(PROJECTION.householdsModelled ? "households_modelled" : "households_counted");
  return figure(word("households"), note, (width) => plot(word("households"), width, {
    marginLeft: marginFor(valuesOf("households", place)),
    x: yearAxis(width),
    y: COUNT_AXIS,
    color: categories(names),
    marks: [
      Plot.rectY(bars, { x1: (bar) => bar.year - 0.43 * step, x2: (bar) => bar.year + 0.43 * step, y: "value", fill: "name", fillOpacity: (bar) => (statusOf(bar.year) === "interpolated" ? 0.45 : 1), title }),
      projectedFrom(jumpOff + step / 2),
      Plot.text(yearAxis(width).ticks, { x: (year) => year, y: valueIn("households"), text: (year) => number(valueIn("household_size")(year), 2), dy: -9 }),
    ],
    opacity: { type: "identity" },
  }));
}

function scenariosFigure(place) {
  const compared = [...new Set([STATE.scenario, ...PROJECTION.scenarios.keys()])].slice(0, COLOURS.length).sort(d3.ascending);
  const points = compared.flatMap((at) => yearPoints(valuesOf("population", place, at), scenarioName(at)).slice(NOW));
  return figure(word("scenarios"), [word("population"), PROJECTION.cautionOfAll].filter(Boolean).join(". "), (width) => plot(word("scenarios"), width, {
    marginLeft: marginFor(points.map((point) => point.value)),
    x: yearAxis(width, YEARS.slice(NOW)),
    y: COUNT_AXIS,
    color: categories(compared.map(scenarioName)),
    marks: yearLines(points, "name"),
  }));
}

// Bars cannot be dashed, so a rule parts the past from the projection.
function projectedFrom(x) {
  return [
    Plot.ruleX([x], { strokeDasharray: "2,3" }),
    Plot.text([`${word("projected")} →`], { x, frameAnchor: "top", textAnchor: "start", dx: 3, dy: -22, fill: "#55636e" }),
  ];
}

const marginFor = (values) => Math.max(62, 16 + 7 * number(d3.max(values, Math.abs)).length);
