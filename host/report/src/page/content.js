// What Tenon wrote into the page. `content.rs` and `schedule.rs` say what each field means.

/**
 * @typedef {[number, number]} Span
 * @typedef {{name: string, job: string, start: number, end: number, due?: number, whole?: number}} Task
 * @typedef {"machine" | "resource" | "other"} Kind
 * @typedef {{name: string, kind: Kind, tasks: number[], setups: Span[], breaks: Span[]}} Lane
 * @typedef {{during: Span | null, low: number | null, high: number | null}} Limit
 * @typedef {{name: string, steps: [number, number][], limits: Limit[]}} Load
 * @typedef {{tasks: Task[], lanes: Lane[], loads: Load[], arrows: [number, number][]}} Schedule
 * @typedef {[number, number | null, number | null]} Sample
 * @typedef {{maximize: boolean, best: string | null, bound: string | null, history: Sample[]}} Objective
 * @typedef {{title: string, grid: boolean, columns: string[], rows: string[][]}} Table
 * @typedef {{constraint: string, calls: number, prunings: number, failures: number, seconds: number}} Cost
 * @typedef {{name: string, effort: number, seconds: number, solutions: number, bounds: number}} Subsolver
 * @typedef {{name: string, place: string, source: string}} Member
 * @typedef {{heading: string, verdict: string, minimal: boolean, members: Member[]}} Conflict
 */

/**
 * @typedef {object} Content
 * @property {string} version
 * @property {string} title
 * @property {string[]} inputs
 * @property {string | null} status
 * @property {string} verdict
 * @property {string[]} notes
 * @property {string | null} fault
 * @property {number} seconds
 * @property {Objective[]} objectives
 * @property {Schedule | null} schedule
 * @property {Table[]} tables
 * @property {Cost[] | null} profile
 * @property {Subsolver[]} subsolvers
 * @property {Conflict | null} conflict
 */

/** @param {string} id */
const embedded = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");

/** @type {Content} */
export const content = embedded("content");

/** @type {{written: string, live: boolean, problem: string | null}} */
export const edition = embedded("edition");

/** The first start and the last end. @type {(tasks: Task[]) => Span} */
export const extent = (tasks) => [
  tasks.reduce((first, task) => Math.min(first, task.start), Infinity),
  tasks.reduce((last, task) => Math.max(last, task.end), -Infinity),
];
