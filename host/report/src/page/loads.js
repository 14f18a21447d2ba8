// The load of each cumul function against its limits, along the time of the Gantt chart.

import { el, number, percent, section } from "./dom.js";
import { Timeline } from "./timeline.js";

/** @typedef {import("./content.js").Load} Load */

const LOAD_HEIGHT = 88;

/** @type {(loads: Load[], axis: import("./axis.js").TimeAxis) => HTMLElement} */
export function loadSection(loads, axis) {
  const timeline = new Timeline(axis, "Load against capacity");
  timeline.setRows(loads.map((load) => loadRow(load, axis)));
  const keys = Object.entries({ load: "load", full: "at capacity", limit: "limit" });
  const legend = keys.map(([kind, text]) => el("span", { className: `key ${kind}` }, text));
  return section("load", "Load", timeline.element, el("div", { className: "details muted" }, ...legend));
}

/** The tightest limits that apply at a time. @type {(load: Load, time: number) => [number, number]} */
function limitsAt({ limits }, time) {
  const applying = limits.filter(({ during }) => !during || (during[0] <= time && time < during[1]));
  return [
    applying.reduce((floor, { low }) => Math.max(floor, low ?? 0), 0),
    applying.reduce((ceiling, { high }) => Math.min(ceiling, high ?? Infinity), Infinity),
  ];
}

/** The stretches within which neither the level nor a limit changes. @param {Load} load @param {number} first @param {number} last */
function stretches(load, first, last) {
  const levels = new Map(load.steps);
  const edges = new Set([first, ...levels.keys(), ...load.limits.flatMap(({ during }) => during ?? [])]);
  let level = 0;
  const all = [...edges]
    .sort((a, b) => a - b)
    .map((from, index, times) => {
      level = levels.get(from) ?? level;
      const [floor, ceiling] = limitsAt(load, from);
      return { from, to: times[index + 1] ?? last, level, floor, ceiling };
    });
  return all.filter(({ from, to }) => to > first && from < last);
}

/** @type {(load: Load, axis: import("./axis.js").TimeAxis) => import("./timeline.js").Row} */
function loadRow(load, axis) {
  const parts = stretches(load, axis.first, axis.last);
  let [peak, highest, used, offered] = [0, 0, 0, 0];
  for (const { from, to, level, ceiling } of parts) {
    const length = Math.max(0, Math.min(to, axis.end) - Math.max(from, axis.first));
    [peak, highest] = [Math.max(peak, level), Math.max(highest, ceiling < Infinity ? ceiling : 0)];
    [used, offered] = [used + level * length, offered + ceiling * length];
  }
  // A limit far above the load would flatten it.
  const top = Math.max(peak, highest <= 20 * peak ? highest : 0, 1);
  const share = offered > 0 && offered < Infinity ? `\n${percent(used / offered)} used` : "";
  return {
    name: load.name,
    note: `peak ${number(peak)}${highest > 0 ? ` of ${number(highest)}` : ""}${share}`,
    height: LOAD_HEIGHT,
    draw: ({ g, x, color, width }, rowTop) => {
      const y = (/** @type {number} */ level) => rowTop + LOAD_HEIGHT - 1 - (level / top) * (LOAD_HEIGHT - 12);
      const [normal, full, limit] = ["load", "full", "limit"].map(color);
      for (const { from, to, level, floor, ceiling } of parts) {
        const [left, right] = [Math.floor(x(from)), Math.ceil(x(to))];
        if (right < 0 || left > width) continue;
        g.fillStyle = level === ceiling ? full : normal;
        g.fillRect(left, y(level), right - left, y(0) - y(level));
        g.fillStyle = limit;
        if (ceiling <= top) g.fillRect(left, y(ceiling) - 2, right - left, 2);
        if (floor > 0) g.fillRect(left, y(floor), right - left, 2);
      }
    },
    at: (time) => {
      const part = parts.find(({ from, to }) => from <= time && time < to);
      if (!part) return undefined;
      return {
        title: load.name,
        facts: [
          ["Time", `${number(part.from)} – ${part.to < axis.last ? number(part.to) : "the end"}`],
          ["Load", number(part.level)],
          ["At most", part.ceiling < Infinity && number(part.ceiling)],
          ["At least", part.floor > 0 && number(part.floor)],
        ],
      };
    },
  };
}
