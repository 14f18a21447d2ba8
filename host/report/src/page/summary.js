// The top of the page: the answer in a few figures, what went wrong, and the conflict.

import { content, edition } from "./content.js";
import { el, factList, number, percent, seconds, section, sentence } from "./dom.js";
import { tableView } from "./tables.js";

/** @type {Record<string, [string, string]>} */
const STATUSES = {
  optimal: ["Optimal", "good"],
  all_solutions: ["All solutions found", "good"],
  satisfied: content.objectives.length > 0 ? ["Solved, not proved optimal", "open"] : ["Solved", "good"],
  running: ["Still searching", "open"],
  infeasible: ["No solution", "bad"],
  unknown: ["No solution found", "open"],
};

export function header() {
  const [status, mood] = STATUSES[content.status ?? ""] ?? ["Not solved", "bad"];
  const written = `${edition.live ? "updated" : "written"} ${new Date(edition.written).toLocaleString()}`;
  return el(
    "header",
    {},
    el("h1", {}, el("bdi", {}, content.title), el("span", { className: `status ${mood}` }, status)),
    el(
      "p",
      { className: "muted" },
      ...[...content.inputs, `Tenon ${content.version}`, written].map((text) => el("bdi", {}, text)),
    ),
  );
}

export function warnings() {
  /** @type {(title: string, text: string | null) => HTMLElement | false} */
  const alert = (title, text) =>
    text !== null && el("div", { className: "alert", role: "alert" }, el("b", {}, title), el("pre", {}, text));
  return [
    alert(
      content.status
        ? "The last change has a problem, so this page may be out of date. The terminal has all messages."
        : "The model cannot be solved. The terminal has all messages.",
      edition.problem,
    ),
    alert("The search was cut short by a fault.", content.fault),
    ...content.notes.map((note) => el("p", { className: "note" }, `${sentence(note)}.`)),
  ];
}

/** @param {import("./lanes.js").Plan | null} plan */
export function figures(plan) {
  /** @type {[string, string | undefined | false][]} */
  const facts = content.objectives.flatMap(({ maximize, best, bound }, index, all) => {
    const [name, isOpen] = [all.length > 1 ? `Objective ${index + 1}` : "Objective", bound !== null && bound !== best];
    const gap = Math.abs(Number(best) - Number(bound)) / Math.max(Math.abs(Number(best)), Math.abs(Number(bound)));
    return [
      [`${name}, ${maximize ? "maximised" : "minimised"}`, best !== null && inThousands(best)],
      ["Bound", isOpen && inThousands(bound ?? "")],
      ["Gap", isOpen && best !== null && percent(gap)],
    ];
  });
  if (plan) {
    const [machines, resources] = ["machine", "resource"].map(
      (kind) => plan.lanes.filter((lane) => lane.kind === kind).length,
    );
    facts.push(["Last task ends", number(plan.span[1])], ["Tasks", number(plan.mains.length)]);
    facts.push(["Machines", machines > 0 && number(machines)], ["Resources", resources > 0 && number(resources)]);
  }
  facts.push(["Search time", seconds(content.seconds)]);
  return (
    content.status !== null &&
    el("div", { className: "figures" }, factList(facts), el("p", { className: "muted" }, sentence(content.verdict)))
  );
}

/** Groups the digits of a number that may be too large for a double. @param {string} text */
const inThousands = (text) => text.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** @param {import("./content.js").Conflict} conflict */
export function conflictSection({ heading, verdict, minimal, members }) {
  const rows = members.map(({ name, place, source }) => [name, place, source]);
  const table = { title: "the conflict", grid: false, columns: ["name", "place", "as written"], rows };
  const advice = minimal
    ? "Without any one of them the others can hold. The model may have further conflicts."
    : "Some of them may not be needed.";
  return section(
    "conflict",
    "Conflict",
    el("p", {}, sentence(heading)),
    rows.length > 0 && tableView(table, (text, column) => (column === 2 ? el("code", {}, text) : undefined)),
    el("p", { className: "muted" }, rows.length > 1 && `${advice} `, verdict !== content.verdict && sentence(verdict)),
  );
}
