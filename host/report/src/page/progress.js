// The best objective and the bound over the time of the solve.

import { ticks } from "./axis.js";
import { el, number, seconds, section, svg } from "./dom.js";

/** @typedef {import("./content.js").Objective} Objective */

/** @type {(objectives: Objective[]) => HTMLElement} */
export function progressSection(objectives) {
  const charts = objectives.flatMap((objective, index) => [
    objectives.length > 1 && el("h3", {}, `Objective ${index + 1}`),
    progressChart(objective),
  ]);
  const keys = [
    el("span", { className: "key best" }, "best solution"),
    el("span", { className: "key bound" }, "bound: no solution beats it"),
  ];
  return section("progress", "Objective and bound", ...charts, el("div", { className: "details muted" }, ...keys));
}

/** The values that the chart spans. Bounds from before there was a useful one would flatten it. @param {Objective} objective */
function valueRange({ history }) {
  const [bests, bounds] = [1, 2].map((column) => history.flatMap((sample) => sample[column] ?? []));
  const core = bests.length > 0 ? bests : bounds.slice(-1);
  const [least, most] = [Math.min(...core), Math.max(...core)];
  const reach = 10 * Math.max(most - least, Math.abs(most), 1);
  const all = [...core, ...bounds.filter((bound) => bound > least - reach && bound < most + reach)];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const margin = (high - low) * 0.08 || Math.max(Math.abs(high) * 0.1, 1);
  return [low - margin, high + margin];
}

/** @param {Objective} objective */
function progressChart(objective) {
  const { history } = objective;
  if (history.every(([, best, bound]) => best === null && bound === null)) {
    return el("p", { className: "muted" }, "No solution and no bound was found.");
  }
  const [low, high] = valueRange(objective);
  const isFlat = new Set(history.flatMap((sample) => sample.slice(1)).filter((value) => value !== null)).size === 1;
  const isWhole = history.every(([, best]) => Number.isInteger(best ?? 0));
  const values = ticks(low, high, isFlat ? 3 : 6, isWhole ? 1 : 0);
  const [width, height, duration] = [
    Math.min(Math.max(innerWidth - 82, 320), 1720),
    isFlat ? 90 : 240,
    Math.max(history[history.length - 1][0], 1e-6),
  ];
  const [left, right, bottom] = [
    16 + 8 * Math.max(...values.map((value) => number(value).length), 2),
    width - 30,
    height - 24,
  ];
  const x = (/** @type {number} */ time) => left + (time / duration) * (right - left);
  const y = (/** @type {number} */ value) => Math.max(0, Math.min(((high - value) / (high - low)) * bottom, bottom));
  /** @type {(column: 1 | 2, kind: string) => SVGElement} */
  const series = (column, kind) => {
    const points = history.flatMap((sample) => (sample[column] === null ? [] : [[sample[0], sample[column]]]));
    const changes = points.filter(([, value], index) => value !== points[index - 1]?.[1]);
    const steps = changes.map(([time, value], index) =>
      index ? `H${x(time)}V${y(value)}` : `M${x(time)} ${y(value)}`,
    );
    const dots = changes.map(([time, value]) =>
      svg(
        "circle",
        { cx: x(time), cy: y(value), r: changes.length > 60 ? 2 : 3.5 },
        svg("title", {}, `${kind} ${number(value)} after ${seconds(time)}`),
      ),
    );
    return svg("g", { class: kind }, steps.length > 0 && svg("path", { d: `${steps.join("")}H${right}` }), ...dots);
  };
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Objective and bound over time" },
    ...values.flatMap((value) => [
      svg("line", { x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, number(value)),
    ]),
    ...ticks(0, duration, width / 110).map((time) =>
      svg("text", { x: x(time), y: height - 6, "text-anchor": "middle" }, `${number(time)} s`),
    ),
    series(2, "bound"),
    series(1, "best"),
  );
}
