// The Gantt chart: its bars, its controls, and the task that is picked.

import { button, choice, el, factList, fill, number, section } from "./dom.js";
import { recall, remember } from "./memory.js";
import { Timeline } from "./timeline.js";

/** @typedef {import("./timeline.js").Pen} Pen */

const PALETTE = "8ec1f0 f6b47c 96d6a0 f2a6c4 ecd672 b9aef2 7fd6d2 f19c96 c5d987 d9a9e6 a9c4cf d9bb98".split(" ");
const MARGIN = 4;

/** Light colours, so that dark labels can be read on them. @param {number} index */
const paint = (index) =>
  index < PALETTE.length ? `#${PALETTE[index]}` : `hsl(${(index * 137.508) % 360} 58% ${66 + 7 * (index % 3)}%)`;

export class Gantt {
  /** Where each task is first drawn: the middle of its bar among the rows. @type {Map<number, number>} */
  middles = new Map();
  /** @type {string[]} */
  colors = [];
  /** Whether each task stands out; `undefined` while all do. @type {boolean[] | undefined} */
  lit;
  /** @type {number | undefined} */
  picked;

  /** @param {import("./lanes.js").Plan} plan @param {import("./axis.js").TimeAxis} axis */
  constructor(plan, axis) {
    this.plan = plan;
    this.axis = axis;
    this.timeline = new Timeline(axis, "Gantt chart. The tables below have the same times.");
    this.timeline.onPick = (tip) => this.pick(tip?.task);
    this.timeline.overlay = (pen, offset) => this.drawArrows(pen, offset);
    this.search = el("input", { type: "search", placeholder: "Find a task", ariaLabel: "Find a task" });
    this.search.value = recall("search", "");
    this.found = el("span", { className: "muted found" });
    this.details = el("div", { className: "details" });
    this.element = section("schedule", "Schedule", this.controls(), this.timeline.element, this.details);
    this.pick(plan.mains.find((task) => plan.tasks[task].name === recall("picked", "")));
  }

  controls() {
    const { axis, plan, search } = this;
    const { tasks, places } = plan;
    /** @type {Map<string, (task: number) => unknown>} */
    const keys = new Map();
    keys.set("Job", (task) => tasks[task].job).set("Variable", (task) => tasks[task].name.split("[")[0]);
    if (plan.lanes[0]?.kind === "machine") keys.set("Machine", (task) => places[task][0]);
    /** @type {<T>(name: string, options: Map<string, T>, apply: (option: T) => void) => HTMLElement} */
    const setting = (name, options, apply) => {
      const names = [...options.keys()];
      const chosen = names.find((option) => option === recall(name, "")) ?? names[0];
      const choose = (/** @type {string} */ option) => {
        for (const [, value] of [...options].filter(([key]) => key === option)) apply(value);
        remember(name, option);
      };
      choose(chosen);
      return choice(name, names, chosen, choose);
    };
    search.oninput = () => this.pick(undefined);
    search.onkeydown = (event) => {
      const matches = plan.inOrder(this.matches());
      if (event.key === "Enter" && matches.length > 0) {
        this.goTo(matches[(matches.indexOf(this.picked ?? -1) + 1) % matches.length]);
      }
    };
    const range = el("output", { className: "muted" });
    const showRange = () =>
      fill(range, `${number(Math.ceil(axis.from))} – ${number(Math.min(Math.floor(axis.to), axis.end))}`);
    axis.listeners.push(showRange);
    return el(
      "div",
      { className: "controls" },
      setting("Rows", plan.views(), (groups) => this.arrange(groups())),
      setting("Colour", keys, (key) => this.colorBy(key)),
      search,
      this.found,
      el("span", { className: "zoom" }, showRange(), ...this.zoomButtons()),
    );
  }

  zoomButtons() {
    const { axis } = this;
    return [
      button("−", "Zoom out", () => axis.zoom(0.5)),
      button("+", "Zoom in", () => axis.zoom(2)),
      button("Fit", "Show the whole schedule", () => axis.fit()),
    ];
  }

  /** @param {(task: number) => unknown} key */
  colorBy(key) {
    const paints = new Map();
    this.colors = this.plan.main.map(key).map((value) => {
      if (!paints.has(value)) paints.set(value, paint(paints.size));
      return paints.get(value);
    });
    this.timeline.redraw();
  }

  /** @param {import("./lanes.js").Group[]} groups */
  arrange(groups) {
    const spread = groups.map((group) => this.plan.levels(group.tasks));
    const count = spread.reduce((sum, levels) => sum + levels.length, 0);
    const pitch = count <= 12 ? 28 : count <= 24 ? 22 : 17;
    let above = 0;
    this.middles.clear();
    const rows = groups.map((group, index) => {
      const [levels, height] = [spread[index], Math.max(spread[index].length, 1) * pitch + 2 * MARGIN];
      levels.forEach((tasks, level) => {
        const fresh = tasks.map((task) => this.plan.main[task]).filter((task) => !this.middles.has(task));
        for (const task of fresh) this.middles.set(task, above + MARGIN + (level + 0.5) * pitch);
      });
      above += height;
      /** @type {import("./timeline.js").Row} */
      const row = {
        name: group.name,
        note: group.note,
        height,
        draw: (pen, top) => {
          drawPauses(pen, group, top, height);
          levels.forEach((tasks, level) => {
            const y = top + MARGIN + level * pitch;
            if (y > -pitch && y < pen.height) this.drawBars(pen, tasks, y, pitch - 2);
          });
        },
        at: (time, slack, y) =>
          this.tipFor(levels[Math.floor((y - MARGIN) / pitch)] ?? [], time, slack) ?? pauseAt(group, time),
      };
      return row;
    });
    this.timeline.setRows(rows);
  }

  /** @param {Pen} pen @param {number[]} bars @param {number} y @param {number} height */
  drawBars({ g, x, color, width }, bars, y, height) {
    const { tasks, main } = this.plan;
    for (const bar of bars) {
      const [left, right] = [x(tasks[bar].start), x(tasks[bar].end)];
      if (right < 0 || left > width) continue;
      const length = Math.max(right - left - (right - left > 4 ? 1 : 0), 1);
      const isDim = this.lit?.[main[bar]] === false;
      g.globalAlpha = isDim ? 0.22 : 1;
      g.fillStyle = tasks[bar].start === tasks[bar].end ? color("text") : this.colors[bar];
      g.fillRect(left, y, length, height);
      if (main[bar] === this.picked) {
        Object.assign(g, { strokeStyle: color("text"), lineWidth: 2 }).strokeRect(left, y, length, height);
      }
      const room = Math.min(right, width) - Math.max(left, 0) - 6;
      if (room < 8) continue;
      // A part of a name could be taken for another task's, so a label is a whole form of it or nothing.
      const { name, job } = tasks[main[bar]];
      const label = [name, name.slice(name.indexOf("[") + 1, -1), job].find(
        (form, index) => (index === 0 || name !== job) && g.measureText(form).width <= room,
      );
      Object.assign(g, { fillStyle: isDim ? color("muted") : "#14202b", globalAlpha: 1 });
      if (label) g.fillText(label, Math.max(left, 0) + 4, y + height / 2 + 1);
    }
    g.globalAlpha = 1;
  }

  /** The precedences of the picked task and of its job. @param {Pen} pen @param {number} offset */
  drawArrows({ g, x, color }, offset) {
    const { tasks, main, arrows } = this.plan;
    if (this.picked === undefined) return;
    Object.assign(g, { strokeStyle: color("text"), fillStyle: color("text"), lineWidth: 1.2 });
    const { job } = tasks[this.picked];
    for (const [a, b] of arrows.map((pair) => pair.map((task) => main[task]))) {
      const [from, to] = [this.middles.get(a), this.middles.get(b)];
      if (from === undefined || to === undefined || (tasks[a].job !== job && tasks[b].job !== job)) continue;
      const [x0, y0, x1, y1] = [x(tasks[a].end), from + offset, x(tasks[b].start), to + offset];
      g.stroke(new Path2D(`M${x0} ${y0}C${x0 + 18} ${y0} ${x1 - 22} ${y1} ${x1 - 4} ${y1}`));
      g.fill(new Path2D(`M${x1} ${y1}l-6 -3.5v7z`));
    }
  }

  /** @param {number[]} bars @param {number} time @param {number} slack */
  tipFor(bars, time, slack) {
    const { tasks, main } = this.plan;
    const within = (/** @type {number} */ reach) =>
      bars.find((bar) => tasks[bar].start - reach <= time && time <= tasks[bar].end + reach);
    const bar = within(0) ?? within(slack);
    return bar === undefined ? undefined : this.describe(main[bar]);
  }

  /** @param {number} task @returns {import("./timeline.js").Tip} */
  describe(task) {
    const { tasks, places } = this.plan;
    const { name, start, end, due } = tasks[task];
    return {
      task,
      title: name,
      facts: [
        ["Start", number(start)],
        ["End", number(end)],
        ["Length", number(end - start)],
        ["Latest end", due !== undefined && `${number(due)}, ${number(due - end)} to spare`],
        ["On", few(places[task].map((lane) => lane.name))],
        ["As", tasks.find((other) => other.whole === task)?.name],
      ],
    };
  }

  matches() {
    const wanted = this.search.value.trim().toLowerCase();
    return wanted ? this.plan.mains.filter((task) => this.plan.tasks[task].name.toLowerCase().includes(wanted)) : [];
  }

  /** Makes a task and its job stand out, or with none those that the search matches. @param {number | undefined} task */
  pick(task) {
    const { tasks, main, arrows } = this.plan;
    const [matches, isSearching] = [new Set(this.matches()), this.search.value.trim() !== ""];
    this.picked = task;
    remember("picked", task === undefined ? null : tasks[task].name);
    remember("search", this.search.value);
    fill(
      this.found,
      isSearching && `${number(matches.size)} found${matches.size > 0 ? "; Enter goes to the next" : ""}`,
    );
    if (task === undefined) {
      this.lit = isSearching ? tasks.map((_, other) => matches.has(other)) : undefined;
      fill(this.details, this.legend());
    } else {
      const [before, after] = [0, 1].map((side) =>
        arrows.filter((pair) => main[pair[1 - side]] === task).map((pair) => main[pair[side]]),
      );
      this.lit = tasks.map((other) => other.job === tasks[task].job);
      for (const other of [...before, ...after]) this.lit[other] = true;
      const { title, facts } = this.describe(task);
      const named = (/** @type {number[]} */ others) => few(others.map((other) => tasks[other].name));
      fill(this.details, el("b", {}, title), factList([...facts, ["After", named(before)], ["Before", named(after)]]));
    }
    this.timeline.redraw();
  }

  /** Picks a task, and brings it into view at a size at which it can be seen. @param {number} task */
  goTo(task) {
    const [{ start, end }, { from, to }] = [this.plan.tasks[task], this.axis];
    const length = Math.max(Math.min(to - from, 30 * Math.max(end - start, 1)), 1.2 * (end - start));
    this.axis.show((start + end - length) / 2, (start + end + length) / 2);
    this.timeline.reveal(this.middles.get(this.plan.main[task]) ?? 0);
    this.pick(this.plan.main[task]);
  }

  legend() {
    const { lanes } = this.plan;
    return el(
      "span",
      { className: "muted" },
      lanes.some((lane) => lane.setups.length > 0) && el("span", { className: "key setup" }, "setup"),
      lanes.some((lane) => lane.breaks.length > 0) && el("span", { className: "key closed" }, "break"),
      "Click a task to follow its job. Drag to move; Ctrl and the wheel, a pinch or a double click zooms.",
    );
  }
}

/** @param {string[]} names */
const few = (names) => names.slice(0, 6).join(", ") + (names.length > 6 ? ` and ${names.length - 6} more` : "");

/** @type {(pen: Pen, group: import("./lanes.js").Group, top: number, height: number) => void} */
function drawPauses({ g, x, color }, { breaks = [], setups = [] }, top, height) {
  g.fillStyle = color("closed");
  for (const [from, to] of breaks) g.fillRect(x(from), top, x(to) - x(from), height);
  g.fillStyle = color("setup");
  for (const [from, to] of setups) g.fillRect(x(from), top + height / 2 - 5, x(to) - x(from), 8);
}

/** @type {(group: import("./lanes.js").Group, time: number) => import("./timeline.js").Tip | undefined} */
function pauseAt({ breaks = [], setups = [] }, time) {
  for (const [title, spans] of Object.entries({ Setup: setups, Break: breaks })) {
    const [from, to] = spans.find(([from, to]) => from <= time && time < to) ?? [];
    if (from !== undefined && to !== undefined) return { title, facts: [["Time", `${number(from)} – ${number(to)}`]] };
  }
}
