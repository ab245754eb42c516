// A place's derived figures, such as its pupils: a chart for each, with a line for each category.
"use strict";

function derivedFigures(place, details) {
  const byName = d3.group(MEASURES.filter(({ derived, isSum }) => derived && !isSum), ({ derived }) => derived);
  return [...byName].map(([name, measures]) => {
    const points = measures.flatMap(({ key, label }) => yearPoints(valuesOf(key, place), label));
    const ranges = measures.flatMap(({ key, label }) => {
      const now = valuesOf(key, place)[NOW];
      const bounds = [[now, now], ...details.ranges[key][STATE.scenario]];
      return bounds.map(([low, high], at) => ({ year: YEARS[NOW + at], name: label, low, high }));
    });
    return figure(name, `${linesNote()} ${word("derived_note")}`, (width) => plot(name, width, {
      marginLeft: marginFor(ranges.map(({ high }) => high)),
      x: yearAxis(width),
      y: { ...COUNT_AXIS, zero: true },
      color: categories(measures.map(({ label }) => label)),
      marks: [Plot.areaY(ranges, { x: "year", y1: "low", y2: "high", z: "name", fill: "name", fillOpacity: 0.18 }), yearLines(points, "name")],
    }));
  });
}
