// Where an area's movers come from, and where they go.
"use strict";

function moversSection({ movers }) {
  const name = ([other]) => (typeof other === "string" ? other : placeAnchor(other));
  const side = (key) => table([
    { title: word(`movers_${key}`), value: name },
    figures(word("movers_a_year"), ([, yearly]) => yearly),
    figures(word("per_cent"), ([, , share]) => share, 1),
  ], movers[key]);
  return [
    el("h2", {}, word("movers")),
    el("p", { class: "aside" }, word("about_movers", movers)),
    el("div", { class: "pair movers" }, ["from", "to"].filter((key) => movers[key].length).map(side)),
  ];
}
