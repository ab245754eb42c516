// Maps of the published areas: outlines where there are any, points elsewhere.
"use strict";

// `layer` has value(area), title(area) and the colour scale. It may have link(area).
function drawMap(label, width, layer, tallest = 560) {
  const [wide, high] = PLACES.size.map((side) => Math.max(side, 400));
  const outlined = AREAS.filter((area) => PLACES.rings[area].length);
  const points = AREAS.filter((area) => !PLACES.rings[area].length && PLACES.centre[area][0] != null);
  const shared = { fill: layer.value, href: PROJECTION && (layer.link ?? placeLink), title: layer.title, stroke: "#6b7780", strokeWidth: AREAS.length > 3000 ? 0 : 0.35 };
  const map = Plot.plot({
    width,
    height: Math.min(tallest, (width * high) / wide + 10),
    ariaLabel: label,
    className: "map",
    projection: { type: "identity", inset: 8, domain: { type: "MultiPoint", coordinates: [[0, 0], [wide, high]] } },
    color: { unknown: "#d5d5d5", ...layer.colour },
    marks: [
      Plot.geo(outlined, { ...shared, geometry: (area) => ({ type: "Polygon", coordinates: PLACES.rings[area] }) }),
      Plot.dot(points, {
        ...shared,
        x: (area) => PLACES.centre[area][0],
        y: (area) => PLACES.centre[area][1],
        r: Math.max(1.2, Math.min(9, width / 7 / Math.sqrt(AREAS.length))),
      }),
    ],
  });
  // The table and the lists are the keyboard's way to an area; hundreds of tab stops would be in its way.
  for (const link of map.querySelectorAll("a")) link.setAttribute("tabindex", -1);
  for (const path of map.querySelectorAll("path")) path.setAttribute("fill-rule", "evenodd");
  return map;
}

// A scale that a few extreme areas do not flatten.
function colourScale(values, label, diverging) {
  const known = values.filter(Number.isFinite);
  const scale = { type: "linear", clamp: true, legend: true, label, tickFormat: tick, ticks: 5, width: 280 };
  if (diverging) {
    const reach = d3.quantile(known, 0.97, Math.abs) || 1;
    return { ...scale, domain: [-reach, reach], scheme: "BrBG" };
  }
  return { ...scale, domain: [d3.quantile(known, 0.02) ?? 0, d3.quantile(known, 0.98) ?? 1], scheme: "YlGnBu" };
}
