// The address after # picks the page: #/, #/area/CODE, #/method, or a model's key.
"use strict";
const PROJECT_NAME = document.title;

function route() {
  const [, wanted = "", code = ""] = location.hash.split("/");
  const area = PROJECTION && wanted === "area" ? PLACES.area.findIndex((known) => encodeURIComponent(known) === code || known === code) : -1;
  const page = DATA.pages.find(({ key }) => key === wanted) ?? (PROJECTION ? null : DATA.pages[0]);
  const keys = [...(PROJECTION ? ["overview"] : []), ...DATA.pages.map(({ key }) => key)];
  const current = area >= 0 ? null : (page?.key ?? "overview");
  document.querySelector("nav").replaceChildren(...keys.map((key) => el("a", { href: `#/${key}`, "aria-current": key === current && "page" }, word(key))));
  if (area >= 0) STATE.area = area;
  document.querySelector("main").replaceChildren(...(area >= 0 ? areaPage(area) : page ? blocksPage(page) : overviewPage()));
  document.title = area >= 0 ? `${PLACES.name[area]} · ${PROJECT_NAME}` : PROJECT_NAME;
}

addEventListener("hashchange", () => {
  route();
  document.querySelector("main").focus();
  scrollTo(0, 0);
});
route();
