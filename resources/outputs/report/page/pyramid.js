// The ages of one place in any year, against those of the jump-off.
"use strict";

// `pyramids` is [year][sex][age].
function pyramidFigure(pyramids) {
  const { pyramidYears, ages, step, jumpOff, splitFrom } = PROJECTION;
  const openAge = ages.at(-1);
  // Beside single ages, the open group in one bar would look like a huge cohort.
  const openYears = step === 1 && openAge < 95 ? 10 : 5;
  const ageName = (age) => (age === openAge ? `${age}+` : step === 1 ? String(age) : `${age}–${age + step - 1}`);
  const cellsOf = (at) => pyramids[at].flatMap((counts, sex) => counts.map((count, place) => {
    const age = ages[place];
    const years = age === openAge ? openYears : step;
    return { sex, age, count, top: age + years, x: ((sex ? count : -count) * step) / years };
  }));
  // One scale for all years, so that a cohort keeps its width as it moves up.
  const reach = d3.max(pyramidYears.flatMap((_, at) => cellsOf(at)), (cell) => Math.abs(cell.x)) || 1;
  const outline = cellsOf(pyramidYears.indexOf(jumpOff)).flatMap((cell) => [cell, { ...cell, age: cell.top }]);
  let shown = d3.minIndex(pyramidYears, (year) => Math.abs(year - STATE.year));

  function draw(width) {
    const year = pyramidYears[shown];
    const names = [withStatus(year), word("outline_of", { year: jumpOff })];
    const title = (cell) => `${word(cell.sex ? "women" : "men")}, ${ageName(cell.age)}: ${number(cell.count)}`;
    const side = (key, frameAnchor) => Plot.text([PROJECTION.sexModelled ? `${word(key)} (${word("modelled")})` : word(key)], { frameAnchor, dy: -14, fontWeight: 600 });
    return plot(word("pyramid"), width, {
      className: "pyramid",
      height: step === 1 ? 330 : 270,
      marginLeft: 42,
      marginBottom: 26,
      x: { domain: [-reach, reach], label: null, ticks: width < 460 ? 4 : 5, tickFormat: (value) => tick(Math.abs(value)) },
      y: { label: null, grid: true, ticks: [...d3.range(0, openAge - 5, 10), openAge], tickFormat: (age) => (age === openAge ? ageName(age) : String(age)) },
      color: { domain: names, range: ["#8cc5e8", "#1c2730"], legend: true },
      marks: [
        Plot.rect(cellsOf(shown), { x1: 0, x2: "x", y1: "age", y2: "top", fill: () => names[0], shapeRendering: "crispEdges", title }),
        Plot.ruleX([0], { stroke: "white" }),
        Plot.line(outline, { x: "x", y: "age", z: "sex", stroke: () => names[1], strokeWidth: 0.9, pointerEvents: "none" }),
        side("men", "top-left"),
        side("women", "top-right"),
      ],
    });
  }

  const notes = el("p", { class: "aside" });
  const slider = el("input", { type: "range", min: 0, max: pyramidYears.length - 1, value: shown, oninput: slide });
  function annotate() {
    const year = pyramidYears[shown];
    const split = [...new Set([year, jumpOff])].filter((each) => each in splitFrom);
    const said = split.map((each) => word(splitFrom[each] ? "pyramid_split_from" : "pyramid_split", { year: each, age: splitFrom[each] }));
    if (PROJECTION.sexModelled) said.push(word("pyramid_sex_modelled"));
    if (pyramidYears.length < YEARS.length) said.push(word("pyramid_thinned"));
    notes.textContent = said.join(" ");
    slider.setAttribute("aria-valuetext", withStatus(year));
  }
  function slide() {
    shown = slider.valueAsNumber;
    annotate();
    box.redraw();
  }
  const box = figure(word("pyramid"), word("pyramid_note", { age: openAge, count: openYears }), draw);
  box.append(el("label", { class: "slider" }, word("slide"), slider), notes);
  annotate();
  return box;
}
