// Builds the page from the parts that its content calls for.

import { TimeAxis } from "./axis.js";
import { content } from "./content.js";
import { button, el } from "./dom.js";
import { Gantt } from "./gantt.js";
import { Plan } from "./lanes.js";
import { loadSection } from "./loads.js";
import { recall, remember } from "./memory.js";
import { progressSection } from "./progress.js";
import { conflictSection, figures, header, warnings } from "./summary.js";
import { profileSection, solutionSection, subsolverSection } from "./tables.js";

function build() {
  const { schedule, conflict, objectives, tables, subsolvers, profile } = content;
  const plan = schedule && new Plan(schedule);
  const gantt = plan && new Gantt(plan, new TimeAxis(plan.span));
  const taskNamed = new Map(schedule?.tasks.map((task, index) => [task.name, index]));

  /** A task's name leads to its bar. @type {import("./tables.js").Decorate} */
  const linked = (text, column) => {
    const task = taskNamed.get(text);
    if (!gantt || column > 0 || task === undefined) return undefined;
    return button(text, `Show ${text} in the chart`, () => {
      gantt.goTo(task);
      gantt.element.scrollIntoView();
    });
  };

  document.title = `${content.title} – Tenon`;
  const page = el(
    "main",
    {},
    header(),
    ...warnings(),
    figures(plan),
    conflict && conflictSection(conflict),
    gantt?.element,
    gantt && schedule && schedule.loads.length > 0 && loadSection(schedule.loads, gantt.axis),
    objectives.length > 0 && progressSection(objectives),
    tables.length > 0 && solutionSection(tables, linked),
    subsolvers.length > 0 && subsolverSection(subsolvers),
    profile && profileSection(profile),
  );
  document.body.append(page);
  [document.documentElement, ...page.querySelectorAll(".timeline")].forEach((scrolled, index) => {
    scrolled.scrollTop = recall(`scroll ${index}`, 0);
    (index === 0 ? window : scrolled).addEventListener("scroll", () => remember(`scroll ${index}`, scrolled.scrollTop));
  });
}

build();
