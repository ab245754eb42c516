// Draws the blocks that blocks.py describes: the pages of method and models.
"use strict";
const IS_DATE = /^(year|period|fitted_to)$/;

function rowsOf(columns) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, at) => Object.fromEntries(names.map((name) => [name, columns[name][at]])));
}

// With `pick`, a list chooses which rows are drawn. A page's blocks that pick by one column share the list.
const PICKERS = new Map();
function picked(block, draw) {
  const rows = rowsOf(block.columns);
  if (!block.pick) return draw(rows);
  const groups = d3.group(rows, (row) => row[block.pick]);
  const box = el("div", { class: "prose" });
  const show = (key) => box.replaceChildren(draw(groups.get(key) ?? []));
  let list = null;
  if (!PICKERS.has(block.pick)) {
    const options = [...groups.keys()].map((key) => [key, String(key)]);
    const lastRead = STATE.area != null && options.find(([key]) => String(key).endsWith(`(${PLACES.area[STATE.area]})`));
    const picker = { first: (lastRead || options[0])?.[0], shows: [] };
    PICKERS.set(block.pick, picker);
    list = options.length > 1 && el("div", { class: "controls" }, choice(block.pick, options, picker.first, (key) => picker.shows.forEach((each) => each(key))));
  }
  PICKERS.get(block.pick).shows.push(show);
  show(PICKERS.get(block.pick).first);
  return el("div", {}, list, box);
}

function tableBlock(block) {
  const columns = Object.entries(block.columns).filter(([name]) => name !== block.pick).map(([name, values]) => {
    if (IS_DATE.test(name) || !values.some((value) => typeof value === "number")) return { title: word(name), value: (row) => String(row[name] ?? "") };
    return figures(word(name), (row) => row[name], values.every((value) => value == null || Number.isInteger(value)) ? 0 : block.digits);
  });
  return picked(block, (rows) => table(columns, rows, { sortable: rows.length > 25 }));
}

function markOf(rows, mark) {
  const { x, y, colour, label } = mark;
  rows = rows.filter((row) => row[x] != null && row[y] != null);
  const cell = (value) => (typeof value === "number" ? tick(value) : value);
  const title = (row) => [label, colour, x, y].filter(Boolean).map((name) => (IS_DATE.test(name) ? row[name] : cell(row[name]))).join(", ");
  switch (mark.type) {
    case "line": return Plot.line(rows, { x, y, z: colour ?? null, stroke: colour ?? COLOURS[0], strokeWidth: 2, clip: true });
    case "dot": return Plot.dot(rows, { x, y, fill: colour ?? "#1c2730", r: rows.length > 200 ? 2.4 : 3.6, fillOpacity: 0.8, title });
    case "bars": return Plot.barY(rows, colour ? { fx: x, x: colour, y, fill: colour, title } : { x, y, fill: COLOURS[0], title });
    case "cell": return [
      Plot.cell(rows, { x, y, fill: colour, title }),
      Plot.text(rows, { x, y, text: (row) => number(row[colour], 3), fill: "black" }),
    ];
    default: throw new Error(`No mark is called ${mark.type}`);
  }
}

function chartBlock(block) {
  const [{ type, x, y }] = block.marks;
  const colour = block.marks.find((mark) => mark.colour)?.colour;
  const values = (name, rows) => [...new Set(rows.map((row) => row[name]).filter((value) => value != null))];
  return picked(block, (rows) => figure(block.title, null, (width) => {
    const axis = (name, banded) => (banded || typeof values(name, rows)[0] === "string"
      ? { type: banded ? "band" : "point", domain: values(name, rows), label: word(name), tickFormat: String }
      : { label: word(name), tickFormat: IS_DATE.test(name) ? "d" : tick, grid: name === y });
    const grouped = type === "bars" && colour;
    const groups = colour ? values(colour, rowsOf(block.columns)) : [];
    const highest = block.ceiling && d3.max(rows, (row) => row[block.ceiling]);
    return plot(block.title, width, {
      height: 320,
      marginBottom: 44,
      marginLeft: type === "cell" ? 110 : 62,
      x: grouped ? { axis: null, domain: groups } : axis(x, type === "bars" || type === "cell"),
      fx: grouped ? { ...axis(x, true), axis: "bottom" } : undefined,
      y: { ...axis(y, type === "cell"), zero: block.zero, ...(highest ? { domain: [0, 2 * highest] } : {}) },
      color: type === "cell" ? { scheme: "Blues", range: [0, 0.55] } : colour && (groups.length > COLOURS.length ? { type: "ordinal", scheme: "cividis", legend: true } : categories(groups)),
      marks: [block.rule != null && Plot.ruleY([block.rule]), ...block.marks.map((mark) => markOf(rows, mark))].filter(Boolean),
    });
  }));
}

function mapsBlock(block) {
  const colour = colourScale(Object.values(block.layers).flat(), word("per_cent"), block.diverging);
  return el("div", { class: "pair" }, Object.entries(block.layers).map(([name, values]) => {
    const layer = { value: (area) => values[area], title: (area) => `${PLACES.name[area]}: ${number(values[area], 1)}`, colour };
    return figure(name, block.title, (width) => drawMap(`${block.title}: ${name}`, width, layer, 380));
  }));
}

function lendersBlock(block) {
  const box = el("div", { class: "pair" });
  function draw(chosen) {
    const lenders = block.lists[chosen];
    const kinds = [PLACES.name[chosen], word("its_lenders"), word("other_areas")];
    const layer = {
      value: (area) => kinds[area === chosen ? 0 : lenders.some(([lender]) => lender === area) ? 1 : 2],
      title: (area) => PLACES.name[area],
      colour: { domain: kinds, range: [COLOURS[5], COLOURS[0], "#eef1f3"], legend: true },
    };
    const name = ([lender]) => (typeof lender === "string" ? lender : placeAnchor(lender));
    const list = table([{ title: word("name"), value: name }, figures(word(block.value), ([, value]) => value, 2)], lenders);
    const map = HAS_MAP ? [figure(null, null, (width) => drawMap(word("lenders"), width, layer, 380))] : [];
    box.replaceChildren(...map, list);
  }
  const options = d3.sort(PLACES.name.map((name, area) => [area, name]), ([, name]) => unaccented(name));
  const first = STATE.area ?? options[0][0];
  draw(first);
  return el("div", {}, el("div", { class: "controls" }, choice("name", options, first, draw)), box);
}

function blocksPage(page) {
  PICKERS.clear();
  const draw = {
    heading: (block) => el("h2", {}, block.text),
    text: (block) => el("p", {}, block.text),
    caution: (block) => caution(block.text),
    table: tableBlock,
    chart: chartBlock,
    maps: mapsBlock,
    lenders: lendersBlock,
  };
  return [el("h1", {}, word(page.key)), el("div", { class: "prose" }, page.blocks.map((block) => draw[block.kind](block)))];
}
