// The stretch of time that the charts show.

import { recall, remember } from "./memory.js";

/** Round numbers within the range, about `count` of them. @type {(from: number, to: number, count: number, least?: number) => number[]} */
export function ticks(from, to, count, least = 0) {
  const rough = Math.max((to - from) / Math.max(count, 1), least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((digit) => digit * power >= rough) ?? 10);
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(15)));
}

export class TimeAxis {
  /** @type {(() => void)[]} */
  listeners = [];
  from = 0;
  to = 1;

  /** @param {import("./content.js").Span} span */
  constructor([first, last]) {
    // Idle time at the beginning is shown, unless it would take most of the chart.
    this.first = first >= 0 && first <= last / 2 ? 0 : first;
    this.end = last;
    this.last = last + Math.max(last - this.first, 1) * 0.02;
    const [from, to] = recall("time", [this.first, this.last]);
    this.show(from, to);
  }

  /** @param {number} from @param {number} to */
  show(from, to) {
    const all = this.last - this.first;
    // Far from 0, doubles cannot tell close times apart.
    const length = Math.min(all, Math.max(to - from, 2, Math.abs(from) * 1e-12));
    this.from = Math.max(this.first, Math.min((from + to - length) / 2, this.last - length));
    this.to = this.from + length;
    remember("time", length < all ? [this.from, this.to] : null);
    for (const listener of this.listeners) listener();
  }

  fit() {
    this.show(this.first, this.last);
  }

  /** @param {number} factor @param {number} [centre] the time that stays in its place */
  zoom(factor, centre = (this.from + this.to) / 2) {
    this.show(centre - (centre - this.from) / factor, centre + (this.to - centre) / factor);
  }

  /** @param {number} share of what is shown */
  pan(share) {
    const distance = share * (this.to - this.from);
    this.show(this.from + distance, this.to + distance);
  }
}
