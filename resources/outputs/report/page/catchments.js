// Catchments, which hold parts of areas and so have no outline of their own.
"use strict";

// How much of an area a group holds.
function shareIn(group, area) {
  const at = group.members.indexOf(area);
  return at < 0 ? 0 : (group.shares?.[at] ?? 1);
}

const asShare = (share) => number(100 * share, 0) + word("percent");

// For each area, the group of a grouping that holds most of it, if any does.
function mainGroups(grouping) {
  const found = new Map();
  for (const group of GROUPS.filter((each) => each.grouping === grouping)) {
    group.members.forEach((area, at) => {
      const share = group.shares?.[at] ?? 1;
      if (share > (found.get(area)?.share ?? 0)) found.set(area, { group, share });
    });
  }
  return (area) => found.get(area)?.group;
}

// Where a catchment's people live.
function catchmentFigure(group) {
  const title = word("catchment_map");
  const value = (area) => 100 * shareIn(group, area) || NaN;
  const colour = { ...colourScale([], word("per_cent")), domain: [0, 100], unknown: "#f1f1f1" };
  const layer = { value, title: (area) => `${PLACES.name[area]}: ${asShare(shareIn(group, area))}`, colour };
  return figure(title, word("catchment_note"), (width) => drawMap(title, width, layer, 360));
}
