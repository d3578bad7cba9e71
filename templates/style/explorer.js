// Lets the reader move a point over a figure of return curves, and read its return period from a
// grid that Python computed. Without scripts the figure stands alone.
"use strict";

(() => {
  const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };

  function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // The cell that holds a level, and how far across it the level lies.
  function locate(nodes, level) {
    const cell = Math.max(0, Math.min(nodes.findLastIndex((node) => node <= level), nodes.length - 2));
    return [cell, (level - nodes[cell]) / (nodes[cell + 1] - nodes[cell])];
  }

  // Linear on each half of a cell, as the period of linked variables has a ridge on its diagonal.
  function periods(grid, levels) {
    const [[i, s], [j, t]] = grid.nodes.map((nodes, axis) => locate(nodes, levels[axis]));
    const [far, near, corner] = s > t ? [s, t, [1, 0]] : [t, s, [0, 1]];
    function blend(value) {
      const at = (di, dj) => value((i + di) * grid.nodes[1].length + j + dj);
      return (1 - far) * at(0, 0) + (far - near) * at(...corner) + near * at(1, 1);
    }
    const { estimate, lower, upper } = grid.logs;
    const middle = blend((k) => estimate[k]);
    // An interval widens ever faster beyond the data, so the logs of its two sides are blended.
    const side = (end) => Math.exp(blend((k) => Math.log(Math.abs(end[k] - estimate[k]) + 1e-3)));
    const [period, least, most] = [middle, middle - side(lower), middle + side(upper)].map((log) => 10 ** log);
    // Further out the upper limit climbs by orders of magnitude within a cell, so the grid cannot give it.
    return [period, least, most > 100 * grid.observed ? null : most];
  }

  function short(x) {
    if (x >= 1e7) return "over 10 million";
    return Number(x.toPrecision(2)).toLocaleString("en-GB", { maximumFractionDigits: 9 });
  }

  function inWords(grid, [estimate, lower, upper]) {
    if (!grid.inYears) {
      const least = upper === null ? "too small for this page to tell" : `1 in ${short(upper)}`;
      return `A chance of 1 in ${short(estimate)} for each ${grid.noun} (95% interval: 1 in ${short(lower)} to ${least})`;
    }
    if (upper === null) {
      return `About once in ${short(estimate)} years (95% interval ${short(lower)} years to longer than this page can tell)`;
    }
    if (estimate < 1) {
      return `About ${short(1 / estimate)} times a year (95% interval ${short(1 / upper)} to ${short(1 / lower)})`;
    }
    return `About once in ${short(estimate)} years (95% interval ${short(lower)} to ${short(upper)} years)`;
  }

  function caution(records) {
    if (records > 10) return ". This is far beyond the record: go by the interval";
    return records > 1 ? ". This is an extrapolation" : "";
  }

  function explore(panel) {
    const grid = JSON.parse(panel.dataset.grid);
    const picture = document.querySelector(`#${panel.dataset.figure} img`);
    if (!picture || grid.nodes.some((nodes) => nodes.length < 2)) return;
    const ranges = grid.nodes.map((nodes) => [nodes[0], nodes.at(-1)]);
    const steps = grid.limits.map(([low, high]) => 10 ** Math.floor(Math.log10((high - low) / 40)));
    const rounded = (level, axis) => Number((Math.round(level / steps[axis]) * steps[axis]).toPrecision(12));
    const levels = [...grid.start];

    const probe = element("div", { className: "probe", tabIndex: 0 });
    probe.setAttribute("role", "application");
    probe.setAttribute("aria-label", "Your levels. The arrow keys move them, and Shift moves them faster.");
    const stage = element("div", { className: "stage" });
    picture.replaceWith(stage);
    picture.draggable = false;
    stage.append(picture, probe);
    const inputs = steps.map((step) => element("input", { type: "number", step }));
    const output = element("output");
    panel.append(
      ...inputs.map((input, axis) => element("label", {}, `${grid.names[axis]} > `, input, ` ${grid.units[axis]}`)),
      output,
      element("small", {}, "Type your own levels, or move the ring by mouse or arrow keys. The answer is interpolated."),
    );

    function show(typedIn) {
      const places = levels.map((level, axis) => {
        const [[low, high], [from, to]] = [grid.limits[axis], grid.box[axis]];
        return `${100 * (from + (to - from) * Math.max(0, Math.min(1, (level - low) / (high - low))))}%`;
      });
      [probe.style.left, probe.style.bottom] = places;
      inputs.forEach((input, axis) => input === typedIn || (input.value = levels[axis]));
      const outside = ranges.findIndex(([low, high], axis) => !(levels[axis] >= low && levels[axis] <= high));
      if (outside >= 0) {
        const [low, high] = ranges[outside].map((end) => Number(end.toPrecision(4)));
        delete output.dataset.periods;
        output.value = `This page covers ${grid.names[outside]} only from ${low} to ${high}.`;
        return;
      }
      const found = periods(grid, levels);
      output.dataset.periods = JSON.stringify(found);
      output.value = inWords(grid, found) + caution(found[0] / grid.observed);
    }

    function follow(event) {
      const frame = picture.getBoundingClientRect();
      const shares = [(event.clientX - frame.left) / frame.width, (frame.bottom - event.clientY) / frame.height];
      shares.forEach((share, axis) => {
        const [[low, high], [from, to]] = [grid.limits[axis], grid.box[axis]];
        levels[axis] = rounded(low + (high - low) * Math.max(0, Math.min(1, (share - from) / (to - from))), axis);
      });
      show();
    }

    stage.addEventListener("pointerdown", (event) => {
      event.preventDefault();
      stage.setPointerCapture(event.pointerId);
      probe.focus({ preventScroll: true });
      follow(event);
    });
    stage.addEventListener("pointermove", (event) => stage.hasPointerCapture(event.pointerId) && follow(event));
    probe.addEventListener("keydown", (event) => {
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      const [axis, sign] = ARROWS[event.key];
      levels[axis] = rounded(levels[axis] + sign * steps[axis] * (event.shiftKey ? 10 : 1), axis);
      show();
    });
    inputs.forEach((input, axis) =>
      input.addEventListener("input", () => {
        if (Number.isNaN(input.valueAsNumber)) return;
        levels[axis] = input.valueAsNumber;
        show(input);
      }),
    );
    show();
  }

  document.querySelectorAll(".explorer").forEach(explore);
})();
