// The page of one area.
"use strict";

function areaPage(area) {
  const { years, jumpOff, series } = PROJECTION;
  const [now, last] = [years.indexOf(jumpOff), years.length - 1];
  const of = (measure, scenario = STATE.scenario) => series[measure][scenario][area];
  const yearAxis = { ticks: years.length > 9 ? 6 : years, tickFormat: "d", label: null };
  const countAxis = { grid: true, nice: true, label: null, tickFormat: tick };
  const bandAxis = (labels) => ({ type: "band", label: null, ticks: labels.filter((_, at) => at % Math.ceil(labels.length / 8) === 0), tickFormat: String });

  // Solid while observed, dashed once projected.
  const lines = (points, stroke) => [
    Plot.line(points.filter((p) => p.year <= jumpOff), { x: "year", y: "value", z: "name", stroke, strokeWidth: 2.2 }),
    Plot.line(points.filter((p) => p.year >= jumpOff), { x: "year", y: "value", z: "name", stroke, strokeWidth: 2.2, strokeDasharray: "5,3" }),
    Plot.dot(points, { x: "year", y: "value", fill: stroke, r: 3, title: (p) => `${p.year}: ${number(p.value)}` }),
  ];
  const pointsOf = (values, name) => years.map((year, at) => ({ year, name, value: values[at] }));

  function population(width) {
    const totals = of("population");
    const bounds = [Array(4).fill(totals[now]), ...PROJECTION.bounds[STATE.scenario][area]];
    const band = (level, fillOpacity) =>
      Plot.areaY(bounds, { x: (_, at) => years[now + at], y1: (b) => b[level], y2: (b) => b[level + 2], fill: COLOURS[0], fillOpacity });
    return plot(word("population"), width, { x: yearAxis, y: countAxis, marks: [band(1, 0.12), band(0, 0.2), lines(pointsOf(totals), COLOURS[0])] });
  }

  function pyramid(width) {
    const cells = (bySex, name) => bySex.flatMap((ages, sex) => ages.map((count, at) => ({ name, sex, age: 5 * at, count, x: sex ? count : -count })));
    const names = [String(years[last]), String(jumpOff)];
    const [then, today] = [cells(PROJECTION.pyramidThen[STATE.scenario][area], names[0]), cells(PROJECTION.pyramidNow[area], names[1])];
    const reach = d3.max([...then, ...today], (cell) => cell.count) || 1;
    const bar = { x1: 0, x2: "x", y1: "age", y2: (cell) => cell.age + 5, title: (cell) => `${cell.name}: ${number(cell.count)}` };
    const side = (key, frameAnchor) => Plot.text([word(key)], { frameAnchor, dy: -14, fontWeight: 600 });
    return plot(word("pyramid"), width, {
      marginLeft: 36,
      x: { domain: [-reach, reach], label: null, ticks: 5, tickFormat: (value) => tick(Math.abs(value)) },
      y: { label: null, ticks: [0, 20, 40, 60, 85], tickFormat: (age) => (age === 85 ? "85+" : age) },
      color: { domain: names, range: ["#8cc5e8", "#1c2730"], legend: true },
      marks: [Plot.rect(then, { ...bar, fill: "name" }), Plot.rect(today, { ...bar, stroke: "name", strokeWidth: 0.8 }), side("men", "top-left"), side("women", "top-right")],
    });
  }

  function ages(width) {
    const measures = ["school_age", "working_age", "aged_80_plus"];
    const points = measures.flatMap((key) => pointsOf(of(key).map((value) => (of(key)[now] ? (100 * value) / of(key)[now] : null)), word(key)));
    return plot(word("age_groups"), width, { x: yearAxis, y: countAxis, color: categories(measures.map((key) => word(key))), marks: [Plot.ruleY([100]), lines(points, "name")] });
  }

  function flows(width) {
    const signs = { births: 1, deaths: -1, arrivals: 1, departures: -1, calibration: 1 };
    const periods = years.slice(0, -1).map((year) => `${year}–${String(year + 5).slice(2)}`);
    const bars = Object.entries(signs).flatMap(([key, sign]) =>
      periods.map((period, at) => ({ period, name: word(key), value: sign * PROJECTION.flows[key][STATE.scenario][area][at] })));
    const net = periods.map((period, at) => ({ period, value: of("population")[at + 1] - of("population")[at] }));
    const title = (bar) => `${bar.name ?? word("change")}: ${number(bar.value, 0, true)}`;
    return plot(word("components"), width, {
      x: { ...bandAxis(periods), tickRotate: width < 460 ? -30 : 0 },
      y: countAxis,
      color: categories(Object.keys(signs).map((key) => word(key))),
      marks: [Plot.barY(bars, { x: "period", y: "value", fill: "name", title }), Plot.ruleY([0]), Plot.dot(net, { x: "period", y: "value", fill: "black", stroke: "white", r: 4.5, title })],
    });
  }

  function households(width) {
    const names = PROJECTION.types.map((type) => word(type));
    const bars = years.flatMap((year, at) => names.map((name, type) => ({ year, name, value: PROJECTION.byType[STATE.scenario][area][at][type] })));
    return plot(word("households"), width, {
      x: bandAxis(years),
      y: countAxis,
      color: categories(names),
      marks: [
        Plot.barY(bars, { x: "year", y: "value", fill: "name", title: (bar) => `${bar.name}: ${number(bar.value)}` }),
        years.length < 12 && Plot.text(years, { x: (year) => year, y: of("households"), text: of("household_size").map((size) => number(size, 2)), dy: -9 }),
      ].filter(Boolean),
    });
  }

  function scenarios(width) {
    const compared = [...new Set([STATE.scenario, ...PROJECTION.scenarios.keys()])].slice(0, COLOURS.length).sort(d3.ascending);
    const points = compared.flatMap((at) => pointsOf(of("population", at), scenarioName(at)).slice(now));
    return plot(word("scenarios"), width, { x: { ...yearAxis, ticks: years.slice(now) }, y: countAxis, color: categories(compared.map(scenarioName)), marks: lines(points, "name") });
  }

  function yearTable() {
    const rows = Object.keys(series).map((key) => [word(key), of(key), LEVEL_DIGITS[key] ?? 0]);
    const future = (values) => [...Array(now + 1).fill(null), ...values];
    const bounds = PROJECTION.bounds[STATE.scenario][area];
    rows.splice(1, 0, [word("low_80"), future(bounds.map((b) => b[0])), 0], [word("high_80"), future(bounds.map((b) => b[2])), 0]);
    if (PROJECTION.toBuild) rows.push([word("to_build"), future(PROJECTION.toBuild[STATE.scenario][area]), 0]);
    const columns = years.map((year, at) => ({ title: year + (at > now ? "*" : ""), numeric: true, value: ([, values, digits]) => number(values[at], digits) }));
    return table([{ title: word("measure"), value: ([name]) => name }, ...columns], rows);
  }

  function scenarioTable() {
    const columns = Object.keys(series).filter((key) => !(key in LEVEL_DIGITS)).map((key) => figures(word(key), (at) => of(key, at)[last]));
    const named = (at) => [scenarioName(at), el("div", { class: "aside" }, PROJECTION.scenarios[at].description)];
    return table([{ title: word("scenario"), value: named }, ...columns], [...PROJECTION.scenarios.keys()]);
  }

  const body = el("div", { class: "fill" });
  function redraw() {
    const [low, , high] = PROJECTION.bounds[STATE.scenario][area].at(-1);
    const several = PROJECTION.scenarios.length > 1;
    const counts = ["population", "households", "school_age", "working_age", "aged_80_plus"].filter((key) => key in series);
    body.replaceChildren(...[
      el("p", {}, word("area_summary", { name: PLACES.name[area], now: number(of("population")[now]), first: jumpOff, then: number(of("population")[last]), last: years[last], low: number(low), high: number(high) }),
        several && ` ${word("scenario")}: ${scenarioName(STATE.scenario)}.`),
      facts(counts.map((key) => [`${word(key)}, ${years[last]}`, number(of(key)[last]), word("since", { change: percent(change(of(key)[now], of(key)[last])), year: jumpOff })])),
      el("div", { class: "pair" },
        figure(word("population"), word(PROJECTION.boundsSource === "default" ? "bands_default" : "bands_backtest"), population),
        figure(word("pyramid"), word("pyramid_note"), pyramid),
        figure(word("age_groups"), word("index", { year: jumpOff }), ages),
        figure(word("components"), word(PROJECTION.inferred ? "flows_inferred" : "flows_observed"), flows),
        PROJECTION.types && figure(word("households"), word(PROJECTION.householdsModelled ? "households_modelled" : "households_counted"), households),
        several && figure(word("scenarios"), word("population"), scenarios)),
      el("h2", {}, word("in_figures")),
      yearTable(),
      el("p", { class: "aside" }, word("star")),
      several && el("h2", {}, word("scenarios_in", { year: years[last] })),
      several && scenarioTable(),
    ].filter(Boolean));
  }
  redraw();
  return [
    el("h1", {}, PLACES.name[area]),
    el("p", { class: "aside" }, [...new Set([PLACES.area[area], PLACES.district[area], PLACES.region[area]])].join(" · ")),
    el("div", { class: "controls" }, scenarioChoice(redraw), el("button", { class: "button", onclick: () => print() }, word("print"))),
    body,
  ];
}
