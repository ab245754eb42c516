// The project's years: how they are named, picked and drawn. Only a snapshot's year may look observed.
"use strict";
const YEARS = PROJECTION?.years ?? [];
const NOW = YEARS.indexOf(PROJECTION?.jumpOff);
const MANY_YEARS = YEARS.length > 12;
const HAS_BRIDGED_YEARS = PROJECTION?.status.includes("interpolated");

const statusOf = (year) => PROJECTION.status[YEARS.indexOf(year)];
const withStatus = (year) => `${year}, ${word(statusOf(year))}`;
const markedYear = (year) => year + { observed: "", interpolated: "†", projected: "*" }[statusOf(year)];
const namedYear = (year) => (statusOf(year) === "interpolated" ? `${year} (${word("interpolated")})` : String(year));
const linesNote = () => word(HAS_BRIDGED_YEARS ? "lines_bridged" : "lines");
const indexNote = () => `${PROJECTION.jumpOff} = 100. ${linesNote()}`;

function yearChoice(key, redraw) {
  return choice(key, YEARS.map((year) => [year, namedYear(year)]), STATE[key], (year) => redraw((STATE[key] = year)));
}

function yearAxis(width, years = YEARS) {
  const room = Math.floor(width / 56);
  const stride = [1, 2, 5, 10, 20, 50].find((every) => years.length / every <= room);
  const ticks = years.filter((year, at) => (PROJECTION.step === 1 ? year : at) % stride === 0);
  return { ticks, tickFormat: "d", label: null };
}

// Points have a year, a name and a value. Solid between snapshots, dotted over bridged years, dashed once projected.
function yearLines(points, stroke, digits = 0) {
  const shape = { x: "year", y: "value", z: "name", stroke, strokeWidth: 2.2 };
  const isObserved = (point) => statusOf(point.year) === "observed";
  const past = points.filter((point) => point.year <= PROJECTION.jumpOff);
  const title = (point) => `${withStatus(point.year)}: ${number(point.value, digits)}`;
  return [
    Plot.line(past, { ...shape, strokeWidth: 1.6, strokeDasharray: "0.1,4" }),
    Plot.line(past, { ...shape, y: (point) => (isObserved(point) ? point.value : NaN) }),
    Plot.line(points.filter((point) => point.year >= PROJECTION.jumpOff), { ...shape, strokeDasharray: "5,5" }),
    Plot.dot(points.filter(isObserved), { x: "year", y: "value", fill: stroke, r: MANY_YEARS ? 2 : 3 }),
    Plot.dot(points, { x: "year", y: "value", fill: "transparent", r: 5, title }),
  ];
}

const yearPoints = (values, name) => YEARS.map((year, at) => ({ year, name, value: values[at] }));
const indexed = (values) => values.map((value) => (values[NOW] ? (100 * value) / values[NOW] : null));
