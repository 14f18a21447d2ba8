// The ways to sort a schedule's tasks into the rows of a Gantt chart.

import { extent } from "./content.js";
import { number, percent } from "./dom.js";

/** @typedef {import("./content.js").Lane} Lane */
/** @typedef {import("./content.js").Span} Span */
/** @typedef {{name: string, note: string, tasks: number[], setups?: Span[], breaks?: Span[]}} Group */

/** @type {<Key>(items: number[], key: (item: number) => Key) => Map<Key, number[]>} */
function grouped(items, key) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(key(item))) groups.set(key(item), []);
    groups.get(key(item)).push(item);
  }
  return groups;
}

export class Plan {
  /** @param {import("./content.js").Schedule} schedule */
  constructor({ tasks, lanes, arrows }) {
    this.tasks = tasks;
    this.lanes = lanes;
    this.arrows = arrows;
    /** For each task, the one that the reader knows it as: itself, or what it is the chosen alternative of. */
    this.main = tasks.map((task, index) => task.whole ?? index);
    /** The lanes that each such task is on. @type {Lane[][]} */
    this.places = tasks.map(() => []);
    for (const lane of lanes.filter((lane) => lane.kind !== "other")) {
      for (const task of lane.tasks) this.places[this.main[task]].push(lane);
    }
    this.mains = this.main.filter((main, index) => main === index);
    this.span = extent(tasks);
  }

  /** The views that suit this schedule, the best first. @returns {Map<string, () => Group[]>} */
  views() {
    const jobs = grouped(this.mains, (task) => this.tasks[task].job);
    const has = (/** @type {string} */ kind) => this.lanes.some((lane) => lane.kind === kind);
    /** @type {[string, boolean, () => Group[]][]} */
    const views = [
      ["Machine", has("machine"), () => this.byLane(true)],
      ["Resource", has("resource") && (has("machine") || this.mains.length > 25), () => this.byLane(false)],
      ["Job", jobs.size < this.mains.length, () => [...jobs].map(([job, tasks]) => this.job(job, tasks))],
      ["Task", true, () => this.inOrder(this.mains).map((task) => this.single(task))],
      ["Resource", has("resource"), () => this.byLane(false)],
    ];
    return new Map(views.filter(([, suits]) => suits).map(([name, , groups]) => [name, groups]));
  }

  /** Machines are followed by every other lane that has a task which is on none. @param {boolean} machines */
  byLane(machines) {
    const isLoose = (/** @type {number} */ task) => this.places[this.main[task]][0]?.kind !== "machine";
    const shown = this.lanes.filter((lane) =>
      machines ? lane.kind === "machine" || lane.tasks.some(isLoose) : lane.kind !== "machine",
    );
    return shown.map((lane) => {
      const work = lane.tasks.reduce((sum, task) => sum + this.tasks[task].end - this.tasks[task].start, 0);
      const count = `${number(lane.tasks.length)} task${lane.tasks.length === 1 ? "" : "s"}`;
      const busy = `${percent(work / Math.max(this.span[1] - this.span[0], 1))} busy`;
      return { ...lane, note: lane.kind === "machine" ? busy : count };
    });
  }

  /** @param {string} job @param {number[]} tasks */
  job(job, tasks) {
    const [, end] = extent(tasks.map((task) => this.tasks[task]));
    return { name: /^-?\d+$/.test(job) ? `Job ${job}` : job, note: `ends ${number(end)}`, tasks };
  }

  /** @param {number} task */
  single(task) {
    const { name, start, end } = this.tasks[task];
    return { name, note: `${number(start)} – ${number(end)}`, tasks: [task] };
  }

  /** @param {number[]} tasks */
  inOrder(tasks) {
    const all = this.tasks;
    return [...tasks].sort((a, b) => all[a].start - all[b].start || all[a].end - all[b].end);
  }

  /** Spreads tasks over levels, on each of which they follow one another. @param {number[]} tasks */
  levels(tasks) {
    /** @type {number[][]} */
    const levels = [];
    /** @type {number[]} */
    const ends = [];
    for (const task of this.inOrder(tasks)) {
      const free = ends.findIndex((end) => end <= this.tasks[task].start);
      const level = free < 0 ? levels.push([]) - 1 : free;
      levels[level].push(task);
      ends[level] = this.tasks[task].end;
    }
    return levels;
  }
}
