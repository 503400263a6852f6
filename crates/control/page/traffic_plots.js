// Real traffic against the run's time: its throughput and capacity, its queue and its delay.

import { brief, plain, prefixed } from "numbers.js";
import { Panel, within } from "panel.js";
import { fromSeconds, showTime, unitFor } from "units.js";

/**
 * One direction within a span.
 * @typedef {TrafficMeasures & { rate: number }} Measures
 */

/** @typedef {Stretch & { directions: Measures[] }} Span */

/** The last interval of a run may be a moment, whose rate would say nothing. */
const LEAST_RATE_SECONDS = 0.05;

/** The replies lie beneath, and are wider so that they show where both ways are alike. */
const DIRECTIONS = [
  { to: 0, name: "from servers", pen: { color: "node1", width: 3 } },
  { to: 1, name: "from clients", pen: { color: "node2", width: 1.5 } },
];

/**
 * @param {number} bits a second
 * @returns {import("units.js").Unit}
 */
function rateUnit(bits) {
  const [size, prefix] = prefixed(bits);
  return { scale: size / bits, name: `${prefix}bit/s` };
}

/** @param {number} bits a second */
function showRate(bits) {
  const [size, prefix] = prefixed(bits);
  return `${brief(size, 3)}\u00a0${prefix}bit/s`;
}

/**
 * A curve for each direction.
 * @param {(measures: Measures) => Pair | null} read
 * @param {(value: number) => string} spell
 * @returns {import("curves.js").CurveOf<Span>[]}
 */
function bothWays(read, spell) {
  return DIRECTIONS.map(({ to, name, pen }) => {
    return { name, pen, spell, read: (/** @type {Span} */ span) => read(span.directions[to]) };
  });
}

function throughputCurves() {
  const carried = bothWays(({ rate }) => [rate, rate], showRate);
  const capacities = bothWays(({ capacity }) => {
    return capacity === null ? null : [capacity, capacity];
  }, showRate).map((curve) => ({
    ...curve,
    name: "capacity",
    pen: { color: curve.pen.color, width: 6, alpha: 0.25 },
    isSparse: true,
    isIn: (/** @type {Span[]} */ spans) => spans.some((span) => curve.read(span) !== null),
  }));
  return [capacities[0], carried[0], capacities[1], carried[1]];
}

function delayCurves() {
  /** @param {number} ms */
  const inUnits = (ms) => fromSeconds(ms / 1000);
  const curves = bothWays(({ delay }) => delay && [inUnits(delay[0]), inUnits(delay[1])], showTime);
  return curves.map((curve) => ({ ...curve, isSparse: true }));
}

export class TrafficPlots {
  /**
   * @param {import("plot.js").Margins} margins
   * @param {() => void} redraw
   */
  constructor(margins, redraw) {
    const queues = bothWays(({ queue }) => [queue, queue], plain);
    this.throughput = new Panel("throughput", throughputCurves(), margins, redraw);
    this.queue = new Panel("queue", queues, margins, redraw);
    this.imposed = new Panel("imposed", delayCurves(), { ...margins, bottom: 20 }, redraw);
    this.panels = [this.throughput, this.queue, this.imposed];
    for (const { figure } of this.panels) figure.hidden = false;
    /** @type {Span[]} */
    this.spans = [];
  }

  /** @param {TrafficChart} chart */
  take({ spans }) {
    this.spans = spans.map(({ end, time, directions }, index) => {
      const before = spans[index - 1] || { end: 0, time: 0 };
      const seconds = Math.max(end - before.end, LEAST_RATE_SECONDS);
      return {
        time: [before.time, time],
        rows: 1,
        directions: directions.map((it) => ({ ...it, rate: (8 * it.bytes) / seconds })),
      };
    });
  }

  /** @param {Pair} x */
  draw(x) {
    const spans = within(this.spans, x);
    this.throughput.drawValues(spans, x, { unitFor: rateUnit, isFromZero: true });
    this.queue.drawValues(spans, x, { isFromZero: true });
    this.imposed.drawValues(spans, x, { unitFor, isFromZero: true });

    const { plot } = this.queue;
    for (const { to, pen } of DIRECTIONS) {
      for (const { time } of spans.filter((span) => span.directions[to].dropped > 0)) {
        const [left, right] = time.map((end) => plot.x(end));
        plot.usePen(pen).fillRect(left, plot.margins.top + 4 * to, Math.max(right - left, 1), 3);
      }
    }
  }
}
