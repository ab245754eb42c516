// Places and their measures. A place is a number: first the areas, and after them the groups of areas.
"use strict";
const AREAS = d3.range(PLACES?.area.length ?? 0);
const GROUPS = (PLACES?.groups ?? []).map((group, at) => ({ ...group, place: AREAS.length + at }));
const EVERYWHERE = GROUPS.find(({ grouping }) => grouping === "all");
const HAS_MAP = Boolean(PLACES?.size);
// Their labels may be the user's own text, so they never go through `word`.
const MEASURES = PROJECTION?.measures ?? [];

const measureOf = (key) => MEASURES.find((measure) => measure.key === key);
const valuesOf = (key, place, scenario = STATE.scenario) => measureOf(key).values[place][scenario];
const groupAt = (place) => GROUPS[place - AREAS.length];
const placeName = (place) => groupAt(place)?.name ?? PLACES.name[place];

function placePath(place) {
  const group = groupAt(place);
  return group ? ["group", group.grouping, group.key] : ["area", PLACES.area[place]];
}
const placeLink = (place) => `#/${placePath(place).map(encodeURIComponent).join("/")}`;
const placeAnchor = (place) => el("a", { href: placeLink(place) }, placeName(place));
const placeColumn = (title) => ({ title, value: placeName, text: placeAnchor });
const codeColumn = () => AREAS.some((area) => PLACES.area[area] !== PLACES.name[area]) && { title: word("area"), value: (area) => PLACES.area[area] };
const changeColumn = (value) => ({ title: word("change"), numeric: true, value, text: (row) => percent(value(row)) });
