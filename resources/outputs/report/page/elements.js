// The data, and the small parts that every page is built from.
// Text enters the page only as text nodes, never as HTML.
"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const PLACES = DATA.places;
const PROJECTION = DATA.projection;
// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555", "#b8ad1f"];

function word(key, values = {}) {
  const text = Object.hasOwn(DATA.words, key) ? DATA.words[key] : key;
  return text.replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
}

const formats = new Map();
function number(value, digits = 0, signed = false) {
  if (value == null || !Number.isFinite(value)) return "–";
  const key = `${digits} ${signed}`;
  if (!formats.has(key)) {
    const signDisplay = signed ? "exceptZero" : "negative";
    formats.set(key, new Intl.NumberFormat(DATA.language, { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay }));
  }
  return formats.get(key).format(value);
}
const tick = (value) => value.toLocaleString(DATA.language, { maximumSignificantDigits: 6 });
const change = (before, after) => (before > 0 ? (100 * (after - before)) / before : null);
const percent = (value) => (value == null ? "–" : number(value, 1, true) + word("percent"));
const sentences = (keys) => keys.filter(Boolean).map((key) => word(key)).join(" ");

function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

function choice(key, options, chosen, choose) {
  const items = options.map(([value, text], at) => el("option", { value: at, selected: value === chosen }, text));
  const select = el("select", { name: key, onchange: () => choose(options[select.value][0]) }, items);
  return el("label", {}, word(key), select);
}

// A chart is drawn once its box is on the page, and again when the box's width changes or on `redraw()`.
function figure(title, subtitle, draw) {
  const box = el("div");
  let drawnAt = 0;
  const redraw = () => {
    const width = Math.floor(box.clientWidth);
    if (width && width !== drawnAt) box.replaceChildren(draw((drawnAt = width)));
  };
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(box);
  const whole = el("figure", { class: "figure" }, el("figcaption", {}, title, subtitle && el("span", {}, subtitle)), box);
  return Object.assign(whole, { redraw: () => redraw((drawnAt = 0)) });
}

function plot(label, width, options) {
  return Plot.plot({ width, height: 270, marginLeft: 62, marginTop: 24, marginBottom: 36, ariaLabel: label, style: { fontSize: "12px" }, ...options });
}

const coloursFor = (count) => (count > COLOURS.length ? d3.quantize(d3.interpolateTurbo, count) : COLOURS);
const categories = (domain, legend = domain.length > 1) => ({ domain, range: coloursFor(domain.length), legend });

// Each column is {title, value(row), text(row), numeric}. Long tables show `page` rows at a time.
function table(columns, rows, { page = 25, sortable = false } = {}) {
  const body = el("tbody");
  const more = el("button", { class: "button", onclick: () => show(body.children.length + 4 * page) }, word("show_more"));
  const cell = (column, row) => el("td", { class: column.numeric && "number" }, (column.text ?? column.value)(row));
  const heads = columns.map((column) => {
    const head = el("th", { scope: "col", class: column.numeric && "number" });
    // A browser would break "(6–11)" after its dash.
    const title = column.title.split(/(\(\d+–\d+\))/).map((part, at) => (at % 2 ? el("span", { class: "unbroken" }, part) : part));
    head.append(...(sortable ? [el("button", { onclick: () => sort(column, head) }, title)] : title));
    return head;
  });
  function show(count) {
    body.replaceChildren(...rows.slice(0, count).map((row) => el("tr", {}, columns.map((column) => cell(column, row)))));
    more.hidden = count >= rows.length;
  }
  function sort(column, head) {
    const before = head.getAttribute("aria-sort");
    const descending = before ? before === "ascending" : column.numeric;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", descending ? "descending" : "ascending");
    const order = new Intl.Collator(DATA.language).compare;
    const compare = column.numeric ? (a, b) => (a ?? -Infinity) - (b ?? -Infinity) : order;
    rows = [...rows].sort((a, b) => (descending ? -1 : 1) * compare(column.value(a), column.value(b)));
    show(Math.max(page, body.children.length));
  }
  show(page);
  return el("div", {}, el("div", { class: "scroll", tabindex: 0 }, el("table", {}, el("thead", {}, el("tr", {}, heads)), body)), more);
}

function figures(title, value, digits = 0) {
  return { title, value, numeric: true, text: (row) => number(value(row), digits) };
}

function facts(items) {
  return el("dl", { class: "facts" }, items.map(([title, value, aside]) =>
    el("div", {}, el("dt", {}, title), el("dd", {}, el("b", {}, value), el("span", { class: "aside" }, aside)))));
}

const caution = (text) => (text ? el("p", { class: "caution", role: "note" }, text) : null);

// What the reader has chosen. It lasts from page to page.
const STATE = {
  scenario: 0,
  measure: "population",
  year: PROJECTION?.years.at(-1),
  compared: PROJECTION?.jumpOff,
  grouping: null,
  everyYear: false,
  search: "",
};
const scenarioName = (at) => (at ? PROJECTION.scenarios[at].name : word("base"));

function scenarioChoice(redraw) {
  const options = PROJECTION.scenarios.map((_, at) => [at, scenarioName(at)]);
  return options.length > 1 && choice("scenario", options, STATE.scenario, (at) => redraw((STATE.scenario = at)));
}
