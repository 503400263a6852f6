// A canvas with axes, drawn on in the units of its data.

import { linearTicks, logTicks } from "numbers.js";

/**
 * How an axis labels its data. Its marks are at round numbers of the scaled values.
 * @typedef {object} Labels
 * @property {number} scale what the data are multiplied by
 * @property {string} [suffix]
 * @property {(value: number) => string} [spell] gives the whole label, from the unscaled value
 */

/**
 * @typedef {object} Axes
 * @property {Pair} x
 * @property {Pair} y
 * @property {boolean} [log] whether y is logarithmic
 * @property {boolean} [logX] whether x is
 * @property {Labels} [bottom]
 * @property {Labels} [left]
 * @property {Labels} [right] for a second y axis
 */

/**
 * @typedef {object} Pen
 * @property {string} color the name of a CSS variable
 * @property {number} [width]
 * @property {number} [alpha]
 * @property {number[]} [dash]
 */

/** @typedef {{ left: number, right: number, top: number, bottom: number }} Margins */

/**
 * How far along an axis a value lies, from 0 to 1.
 * @param {number} value
 * @param {Pair} range
 */
function share(value, [low, high], isLog = false) {
  return isLog ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

/**
 * @param {Pair} range
 * @param {number} count
 * @param {Labels} labels
 */
function ticks([low, high], count, isLog = false, labels = { scale: 1 }) {
  const { scale, suffix = "", spell } = labels;
  const scaled = (isLog ? logTicks : linearTicks)([low * scale, high * scale], count);
  return scaled.map(({ value, label }) => {
    return { value: value / scale, label: spell ? spell(value / scale) : label + suffix };
  });
}

export class Plot {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Margins} margins with no room at the bottom, x gets no labels
   */
  constructor(canvas, margins) {
    const context = canvas.getContext("2d");
    if (!context) throw new Error("this browser cannot draw on a canvas");
    this.canvas = canvas;
    this.context = context;
    this.margins = margins;
    this.style = getComputedStyle(canvas);
    /** @type {Axes} */
    this.axes = { x: [0, 1], y: [0, 1] };
    this.width = 1;
    this.height = 1;
  }

  /** Blanks the canvas, and takes its present size. */
  clear() {
    const { canvas, context, margins } = this;
    const { clientWidth, clientHeight } = canvas;
    canvas.width = Math.round(clientWidth * devicePixelRatio);
    canvas.height = Math.round(clientHeight * devicePixelRatio);
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `11px ${this.style.fontFamily}`;
    context.textBaseline = "middle";
    context.lineJoin = "bevel";
    this.width = Math.max(clientWidth - margins.left - margins.right, 1);
    this.height = Math.max(clientHeight - margins.top - margins.bottom, 1);
  }

  /**
   * Draws the grid and the labels, and keeps all later drawing inside them.
   * @param {Axes} axes
   */
  frame(axes) {
    this.axes = axes;
    const { context, margins, width, height } = this;
    const [{ left, top }, count] = [margins, height / 26];
    this.usePen({ color: "screen" }).fillRect(left, top, width, height);
    for (const { value, label } of ticks(axes.y, count, axes.log, axes.left)) {
      this.usePen({ color: "grid" }).fillRect(left, Math.floor(this.y(value)), width, 1);
      this.text(label, left - 6, this.y(value), "right");
    }
    for (const { value, label } of ticks(axes.x, width / 80, axes.logX, axes.bottom)) {
      const x = this.x(value);
      this.usePen({ color: "grid" }).fillRect(Math.floor(x), top, 1, height);
      const fits = x + context.measureText(label).width / 2 < this.canvas.clientWidth;
      if (margins.bottom > 12 && fits) this.text(label, x, top + height + 11, "center");
    }
    if (axes.right) {
      for (const { value, label } of ticks(axes.y, count, axes.log, axes.right)) {
        const level = this.y(value);
        this.usePen({ color: "muted" }).fillRect(left + width, Math.floor(level), 3, 1);
        this.text(label, left + width + 6, level, "left");
      }
    }
    context.beginPath();
    context.rect(left, top, width, height);
    context.clip();
  }

  /** @param {number} value */
  x(value) {
    return this.margins.left + this.width * share(value, this.axes.x, this.axes.logX);
  }

  /** @param {number} value */
  y(value) {
    const up = share(value, this.axes.y, this.axes.log);
    // A canvas drops shapes that reach too far beyond it.
    return this.margins.top + this.height * (1 - Math.min(Math.max(up, -20), 20));
  }

  /**
   * The x under a pointer, within the axis.
   * @param {MouseEvent} pointer
   */
  under(pointer) {
    const [low, high] = this.axes.x;
    const offset = pointer.clientX - this.canvas.getBoundingClientRect().left - this.margins.left;
    return low + (high - low) * Math.min(Math.max(offset / this.width, 0), 1);
  }

  /** @param {Pen} pen */
  usePen({ color, width = 1.25, alpha = 1, dash = [] }) {
    const { context } = this;
    context.fillStyle = context.strokeStyle = this.style.getPropertyValue(`--${color}`);
    context.lineWidth = width;
    context.globalAlpha = alpha;
    context.setLineDash(dash);
    return context;
  }

  /**
   * @param {string} text
   * @param {number} x in pixels
   * @param {number} y in pixels
   * @param {CanvasTextAlign} align
   */
  text(text, x, y, align, color = "muted") {
    this.context.textAlign = align;
    this.usePen({ color }).fillText(text, x, y);
  }

  /**
   * @param {Pair[]} points
   * @param {Pen} pen
   */
  line(points, pen) {
    this.trace(points, pen).stroke();
  }

  /**
   * @param {Pair[]} outline
   * @param {Pen} pen
   */
  area(outline, pen) {
    this.trace(outline, pen).fill();
  }

  /**
   * @param {Pair} point
   * @param {Pen} pen
   */
  dot([x, y], pen, radius = 4) {
    const context = this.trace([], pen);
    context.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    context.fill();
  }

  /**
   * Rectangles that are at least as thick as the pen. Where they overlap, they are no darker.
   * @param {{ across: Pair, values: Pair }[]} all
   * @param {Pen} pen
   */
  blocks(all, pen) {
    const context = this.trace([], pen);
    const thickness = context.lineWidth;
    for (const { across, values } of all) {
      const [left, right] = across.map((x) => this.x(x));
      const [bottom, top] = values.map((y) => this.y(y));
      const width = Math.max(right - left, 1.5);
      context.rect(left, top - thickness / 2, width, bottom - top + thickness);
    }
    context.fill();
  }

  /**
   * A line from top to bottom.
   * @param {number} x
   * @param {Pen} pen
   */
  rule(x, pen) {
    this.line(this.axes.y.map((y) => [x, y]), { width: 1, ...pen });
  }

  /**
   * Marks the events on a plot against time.
   * @param {RunEvent[]} events
   * @param {boolean} withNumbers
   */
  markEvents(events, withNumbers) {
    const [from, to] = this.axes.x;
    const { top } = this.margins;
    let free = 0;
    for (const { number, time } of events.filter((it) => from <= it.time && it.time <= to)) {
      this.rule(time, { color: "event", dash: [2, 3] });
      const x = this.x(time);
      if (!withNumbers || x < free) continue;
      const width = this.context.measureText(String(number)).width + 8;
      this.usePen({ color: "event" }).fillRect(x, top, width, 14);
      this.text(String(number), x + 4, top + 8, "left", "screen");
      free = x + width;
    }
  }

  /**
   * @param {Pair[]} points
   * @param {Pen} pen
   */
  trace(points, pen) {
    const context = this.usePen(pen);
    context.beginPath();
    for (const [x, y] of points) context.lineTo(this.x(x), this.y(y));
    return context;
  }
}

/**
 * Calls `draw` whenever what has been drawn no longer suits the page.
 * @param {() => void} draw
 */
export function redrawOnChange(draw) {
  const observer = new ResizeObserver(draw);
  document.querySelectorAll("canvas").forEach((canvas) => observer.observe(canvas));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  matchMedia("print").addEventListener("change", draw);
}
