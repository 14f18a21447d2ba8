// Named rows along a time axis, which can be zoomed, dragged and scrolled. Only what is in view is drawn.

import { ticks } from "./axis.js";
import { el, factList, fill, number } from "./dom.js";

/**
 * What a row draws with. `x` gives the place of a time, and `color` a colour of the style sheet.
 * @typedef {object} Pen
 * @property {CanvasRenderingContext2D} g
 * @property {(time: number) => number} x
 * @property {(name: string) => string} color
 * @property {number} width
 * @property {number} height
 */

/** @typedef {{title: string, facts: [string, string | undefined | false][], task?: number}} Tip */

/**
 * @typedef {object} Row
 * @property {string} name
 * @property {string} note
 * @property {number} height
 * @property {(pen: Pen, top: number) => void} draw
 * @property {(time: number, slack: number, y: number) => Tip | undefined} at what is within `slack` of a time
 */

const AXIS = 26;

export class Timeline {
  /** @type {Row[]} */
  rows = [];
  /** Of each row, and of what would come after the last. @type {number[]} */
  tops = [0];
  /** Draws over the rows. `offset` turns their tops into places. @type {(pen: Pen, offset: number) => void} */
  overlay = () => {};
  /** @type {(tip: Tip | undefined) => void} */
  onPick = () => {};
  isDue = false;

  /** @param {import("./axis.js").TimeAxis} axis @param {string} label */
  constructor(axis, label) {
    this.axis = axis;
    this.canvas = el("canvas", { tabIndex: 0, role: "img", ariaLabel: label });
    this.names = el("div", { className: "names" });
    this.pane = el("div", { className: "pane" }, this.names, this.canvas);
    this.track = el("div", {}, this.pane);
    this.tip = el("div", { className: "tip", role: "tooltip", hidden: true });
    this.element = el("div", { className: "timeline" }, this.track, this.tip);
    const redraw = () => this.redraw();
    axis.listeners.push(redraw);
    this.element.addEventListener("scroll", redraw);
    new ResizeObserver(redraw).observe(this.element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
    this.followPointer();
    this.followWheelAndKeys();
  }

  /** @param {Row[]} rows */
  setRows(rows) {
    let height = 0;
    this.rows = rows;
    this.tops = [0, ...rows.map((row) => (height += row.height))];
    this.track.style.height = `${AXIS + height}px`;
    this.redraw();
  }

  /** @param {number} y a place among the rows */
  reveal(y) {
    const { scrollTop, clientHeight } = this.element;
    if (y < scrollTop || y > scrollTop + clientHeight - 2 * AXIS) this.element.scrollTop = y - clientHeight / 2;
  }

  redraw() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  draw() {
    this.isDue = false;
    const { axis, canvas, element } = this;
    this.pane.style.height = `${element.clientHeight}px`;
    const [width, height, g] = [canvas.clientWidth, element.clientHeight, canvas.getContext("2d")];
    if (!g) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    g.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(element);
    Object.assign(g, { font: `12px ${style.fontFamily}`, textBaseline: "middle" });
    /** @type {Pen} */
    const pen = {
      g,
      x: (time) => Math.max(-20, Math.min(((time - axis.from) / (axis.to - axis.from)) * width, width + 20)),
      color: (name) => style.getPropertyValue(`--${name}`),
      width,
      height,
    };
    const times = ticks(axis.from, axis.to, width / (40 + 8 * number(Math.round(axis.to)).length), 1);
    g.fillStyle = pen.color("faint");
    for (const time of times) g.fillRect(Math.round(pen.x(time)), 0, 1, height);
    const offset = AXIS - element.scrollTop;
    fill(this.names, ...this.drawRows(pen, offset));
    this.overlay(pen, offset);
    this.drawAxis(pen, times);
  }

  /** Returns the names of the rows that it drew. @param {Pen} pen @param {number} offset */
  drawRows(pen, offset) {
    const names = [];
    for (let index = this.rowAt(AXIS - offset); index < this.rows.length; index++) {
      const [row, top] = [this.rows[index], this.tops[index] + offset];
      if (top > pen.height) break;
      row.draw(pen, top);
      pen.g.fillStyle = pen.color("line");
      pen.g.fillRect(0, top + row.height - 1, pen.width, 1);
      const name = el("div", { title: row.name }, el("b", {}, row.name), el("small", {}, row.note));
      // The name of a tall row stays in view for as long as the row does.
      const shown = Math.max(top, Math.min(AXIS, top + row.height - 30));
      Object.assign(name.style, { top: `${shown}px`, height: `${top + row.height - shown}px` });
      names.push(name);
    }
    return names;
  }

  /** @param {Pen} pen @param {number[]} times */
  drawAxis({ g, x, color, width, height }, times) {
    const [end, last] = [x(this.axis.end), number(this.axis.end)];
    const lastStart = end - 4 - g.measureText(last).width;
    g.fillStyle = color("head");
    g.fillRect(0, 0, width, AXIS);
    g.fillStyle = color("muted");
    for (const time of times) {
      const [left, text] = [x(time), number(time)];
      const isClear = left + g.measureText(text).width + 12 < lastStart || left > end + 4 || end > width;
      if (!isClear) continue;
      g.fillRect(Math.round(left), AXIS - 6, 1, 6);
      g.fillText(text, left + 3, AXIS / 2);
    }
    if (end > width) return;
    g.fillStyle = color("accent");
    g.fillRect(Math.round(end), 0, 1.5, height);
    g.fillText(last, lastStart, AXIS / 2);
  }

  /** @param {number} y a place among the rows */
  rowAt(y) {
    const after = this.tops.findIndex((top) => top > y);
    return after < 0 ? this.rows.length : Math.max(after - 1, 0);
  }

  /** @param {MouseEvent} event */
  timeAt(event) {
    return this.axis.from + (event.offsetX / this.canvas.clientWidth) * (this.axis.to - this.axis.from);
  }

  /** @param {MouseEvent} event */
  tipAt(event) {
    const y = event.offsetY - AXIS + this.element.scrollTop;
    const [index, slack] = [this.rowAt(y), (3 * (this.axis.to - this.axis.from)) / this.canvas.clientWidth];
    return event.offsetY < AXIS ? undefined : this.rows[index]?.at(this.timeAt(event), slack, y - this.tops[index]);
  }

  /** @param {MouseEvent} event @param {Tip | undefined} tip */
  showTip({ clientX, clientY }, tip) {
    this.tip.hidden = !tip;
    this.canvas.style.cursor = tip?.task === undefined ? "" : "pointer";
    if (!tip) return;
    const { offsetWidth, offsetHeight, style } = fill(this.tip, el("b", {}, tip.title), factList(tip.facts));
    style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - offsetWidth - 24))}px`;
    style.top = `${clientY + offsetHeight + 24 > innerHeight ? clientY - offsetHeight - 10 : clientY + 18}px`;
  }

  followPointer() {
    const { canvas } = this;
    /** @type {{x: number, y: number, way: number} | undefined} */
    let drag;
    canvas.onpointerdown = (event) => {
      drag = event.button === 0 ? { x: event.clientX, y: event.clientY, way: 0 } : undefined;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      this.showTip(event, drag ? undefined : this.tipAt(event));
      if (!drag) return;
      const [across, down] = [drag.x - event.clientX, drag.y - event.clientY];
      this.axis.pan(across / canvas.clientWidth);
      this.element.scrollTop += down;
      drag = { x: event.clientX, y: event.clientY, way: drag.way + Math.abs(across) + Math.abs(down) };
    };
    canvas.onpointerup = (event) => {
      if (drag && drag.way < 5) this.onPick(this.tipAt(event));
      drag = undefined;
    };
    canvas.onpointerleave = (event) => {
      drag = undefined;
      this.showTip(event, undefined);
    };
    canvas.ondblclick = (event) => this.axis.zoom(event.shiftKey ? 1 / 3 : 3, this.timeAt(event));
  }

  followWheelAndKeys() {
    const { axis, canvas } = this;
    /** @param {WheelEvent} event */
    const turn = (event) => {
      this.showTip(event, undefined);
      const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
      const across = event.shiftKey ? event.deltaX + event.deltaY : event.deltaX;
      // Browsers report a pinch as the wheel with Ctrl, in much smaller steps.
      const step = Math.max(-40, Math.min(event.deltaY * unit, 40));
      if (event.ctrlKey || event.metaKey) axis.zoom(Math.exp(-step / 100), this.timeAt(event));
      else if (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY))
        axis.pan((across * unit) / canvas.clientWidth);
      else return;
      event.preventDefault();
    };
    canvas.addEventListener("wheel", turn, { passive: false });
    /** @type {Record<string, (() => void) | undefined>} */
    const keys = {
      "+": () => axis.zoom(2),
      "=": () => axis.zoom(2),
      "-": () => axis.zoom(0.5),
      0: () => axis.fit(),
      ArrowLeft: () => axis.pan(-0.2),
      ArrowRight: () => axis.pan(0.2),
      Escape: () => this.onPick(undefined),
    };
    canvas.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
      keys[event.key]?.();
      event.preventDefault();
    };
  }
}
