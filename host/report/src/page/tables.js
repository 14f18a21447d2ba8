// Tables that can be sorted, filtered and paged: the solution's, and the profile.

import { button, el, fill, number, percent, section } from "./dom.js";
import { recall, remember } from "./memory.js";

/** @typedef {import("./content.js").Table} Table */
/** Gives a cell's content, or `undefined` for its text. @typedef {(text: string, column: number) => Node | undefined} Decorate */

const PAGE = 25;
const OPEN_TABLES = 6;
const collator = new Intl.Collator("en", { numeric: true });

/** @param {string} text */
const isNumber = (text) => /^-?[\d.]+(e[-+]?\d+)?%?$/.test(text);

/** @type {(a: string, b: string) => number} */
const compare = (a, b) => (isNumber(a) && isNumber(b) ? parseFloat(a) - parseFloat(b) : collator.compare(a, b));

/** @type {(table: Table, decorate: Decorate) => HTMLElement} */
export function tableView({ title, grid, columns, rows }, decorate) {
  const key = `table ${title}`;
  const state = recall(key, { filter: "", column: -1, direction: 1, page: 0 });
  const [table, pager] = [el("table", { className: grid ? "grid" : "" }), el("span", { className: "pager" })];
  const classes = columns.map((_, column) => (rows.some((row) => isNumber(row[column])) && column > 0 ? "number" : ""));
  /** @param {Partial<typeof state>} change */
  const update = (change) => {
    remember(key, Object.assign(state, { page: 0 }, change));
    const { column, direction } = state;
    const wanted = state.filter.trim().toLowerCase();
    const kept = rows.filter((row) => row.some((cell) => cell.toLowerCase().includes(wanted)));
    if (columns[column] !== undefined) kept.sort((a, b) => direction * compare(a[column], b[column]));
    const page = Math.max(0, Math.min(state.page, Math.ceil(kept.length / PAGE) - 1));
    const heads = columns.map((text, index) => {
      const order = index !== column ? null : direction > 0 ? "ascending" : "descending";
      const sort = () => update({ column: index, direction: order === "ascending" ? -1 : 1 });
      return el("th", { className: classes[index], ariaSort: order }, button(text, `Sort by ${text}`, sort));
    });
    const cell = (/** @type {string} */ text, /** @type {number} */ index) =>
      el(
        "td",
        { className: `${classes[index]} ${text === "false" || text === "absent" ? "off" : ""}` },
        decorate(text, index) ?? text,
      );
    const shown = kept.slice(page * PAGE, (page + 1) * PAGE).map((row) => el("tr", {}, ...row.map(cell)));
    fill(table, el("thead", {}, el("tr", {}, ...heads)), el("tbody", {}, ...shown));
    const [first, last] = [Math.min(page * PAGE + 1, kept.length), page * PAGE + shown.length];
    const [back, on] = [
      button("‹", "Previous page", () => update({ page: page - 1 })),
      button("›", "Next page", () => update({ page: page + 1 })),
    ];
    [back.disabled, on.disabled] = [page === 0, last === kept.length];
    fill(
      pager,
      el("span", { className: "muted" }, `${number(first)} – ${number(last)} of ${number(kept.length)}`),
      back,
      on,
    );
  };
  const filter = el("input", {
    type: "search",
    placeholder: "Filter",
    ariaLabel: `Filter ${title}`,
    value: state.filter,
  });
  filter.oninput = () => update({ filter: filter.value });
  update({ page: state.page });
  const hasControls = rows.length > PAGE || state.filter !== "";
  return el(
    "div",
    {},
    hasControls && el("div", { className: "controls" }, filter, pager),
    el("div", { className: "wide" }, table),
  );
}

/** @type {(tables: Table[], decorate: Decorate) => HTMLElement} */
export function solutionSection(tables, decorate) {
  const views = tables.map((table, index) => {
    const summary = el("summary", {}, table.title);
    const details = el("details", { open: recall(`open ${table.title}`, index < OPEN_TABLES) }, summary);
    details.ontoggle = () => remember(`open ${table.title}`, show().open);
    const show = () =>
      details.open && details.childElementCount === 1 ? fill(details, summary, tableView(table, decorate)) : details;
    return show();
  });
  return section("solution", "Solution", el("div", { className: "tables" }, ...views));
}

/** @type {(subsolvers: import("./content.js").Subsolver[]) => HTMLElement} */
export function subsolverSection(subsolvers) {
  const columns = ["subsolver", "effort", "seconds", "solutions", "bounds"];
  const rows = subsolvers.map(({ name, effort, seconds, solutions, bounds }) =>
    [name, effort, seconds.toFixed(3), solutions, bounds].map(String),
  );
  const note =
    "What each method of the search spent over all threads, and how often it improved the solution or the bound.";
  const view = tableView({ title: "the subsolvers", grid: false, columns, rows }, () => undefined);
  return section("subsolvers", "Subsolvers", view, el("p", { className: "muted" }, note));
}

/** @type {(profile: import("./content.js").Cost[]) => HTMLElement} */
export function profileSection(profile) {
  const total = profile.reduce((sum, cost) => sum + cost.seconds, 0) || 1;
  const columns = ["constraint", "calls", "prunings", "failures", "seconds", "share"];
  const rows = profile.map(({ constraint, calls, prunings, failures, seconds }) =>
    [constraint, calls, prunings, failures, seconds.toFixed(6), percent(seconds / total)].map(String),
  );
  /** @type {Decorate} */
  const decorate = (text, column) => {
    if (columns[column] === "share") return el("span", {}, text, el("progress", { max: 100, value: parseFloat(text) }));
    return column > 0 && column < 4 ? new Text(number(Number(text))) : undefined;
  };
  const note =
    "What the propagators of each constraint did during the search, over all threads. Clauses, and most precedences and simple comparisons, are propagated together, and are not counted.";
  const table = { title: "the profile", grid: false, columns, rows };
  const view = rows.length > 0 ? tableView(table, decorate) : el("p", {}, "The search called no propagator.");
  return section("profile", "Profile", view, el("p", { className: "muted" }, note));
}
