// The address after # picks the page: #/, #/area/CODE, #/group/GROUPING/NAME, #/method, or a model's key.
"use strict";
const PROJECT_NAME = document.title;

function placeAt(path) {
  const isThere = (place) => placePath(place).every((part, at) => [part, encodeURIComponent(part), encodeURI(part)].includes(path[at]));
  return PROJECTION ? d3.range(AREAS.length + GROUPS.length).find(isThere) : undefined;
}

async function route() {
  const address = location.hash;
  const path = address.split("/").slice(1);
  const place = placeAt(path);
  const details = place == null ? null : await detailsOf(place);
  // The reader may have gone on while the place was unpacked.
  if (address !== location.hash) return;

  const page = DATA.pages.find(({ key }) => key === path[0]) ?? (PROJECTION ? null : DATA.pages[0]);
  const keys = [...(PROJECTION ? ["overview"] : []), ...DATA.pages.map(({ key }) => key)];
  const current = details ? null : (page?.key ?? "overview");
  document.querySelector("nav").replaceChildren(...keys.map((key) => el("a", { href: `#/${key}`, "aria-current": key === current && "page" }, word(key))));
  if (details && !groupAt(place)) STATE.area = place;
  document.querySelector("main").replaceChildren(...(details ? placePage(place, details) : page ? blocksPage(page) : overviewPage()));
  document.title = details ? `${placeName(place)} · ${PROJECT_NAME}` : PROJECT_NAME;
}

addEventListener("hashchange", async () => {
  await route();
  document.querySelector("main").focus();
  scrollTo(0, 0);
});
route();
