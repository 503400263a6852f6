// One plot against the run's time, with a legend that reads its curves and switches them.

import { columns, outline } from "curves.js";
import { find, make, setText } from "dom.js";
import { brief, extent, padded } from "numbers.js";
import { Plot } from "plot.js";
import { isPhysical, timeAxis, timeDecades } from "units.js";

/** Errors below this are rounding. */
const LEAST_ERROR = 1e-12;

/** Wild values are shown whole if that makes the scale no more than this much wider. */
const MAX_WIDENING = 2.5;

/** An estimate that has never locked has had this share of the run to get near. */
const SETTLING_SHARE = 0.25;

/**
 * The stretches that reach into a range of time, and one more at either end.
 * @template {Stretch} Item
 * @param {Item[]} all
 * @param {Pair} range
 */
export function within(all, [from, to]) {
  return all.filter((item, index) => {
    const before = all[index - 1] || item;
    const after = all[index + 1] || item;
    return after.time[0] >= from && before.time[1] <= to;
  });
}

/** @template {Stretch} Item */
export class Panel {
  /**
   * @param {string} id
   * @param {import("curves.js").CurveOf<Item>[]} curves
   * @param {import("plot.js").Margins} margins
   * @param {() => void} redraw
   */
  constructor(id, curves, margins, redraw) {
    this.figure = find(`#${id}`, HTMLElement);
    this.plot = new Plot(find("canvas", HTMLCanvasElement, this.figure), margins);
    /** @type {Item[]} those that were last drawn */
    this.buckets = [];
    this.keys = curves.map((curve) => {
      const { alpha, dash } = curve.pen;
      const swatch = make("i", dash ? "dashed" : "");
      swatch.classList.toggle("faint", alpha !== undefined);
      const value = make("b", "");
      swatch.style.color = `var(--${curve.pen.color})`;
      const button = make("button", "key", swatch, curve.name, value);
      button.setAttribute("aria-pressed", String(!curve.hidden));
      button.addEventListener("click", () => {
        curve.hidden = !curve.hidden;
        button.setAttribute("aria-pressed", String(!curve.hidden));
        redraw();
      });
      return { curve, button, value };
    });
    find(".legend", HTMLElement, this.figure).append(...this.keys.map((key) => key.button));
  }

  /**
   * Blanks the plot, and returns the curves that these buckets have and that are switched on.
   * @param {Item[]} buckets
   */
  begin(buckets) {
    this.buckets = buckets;
    for (const { curve, button } of this.keys) button.hidden = !!curve.isIn && !curve.isIn(buckets);
    this.plot.clear();
    return this.keys.filter((it) => !it.curve.hidden && !it.button.hidden).map((it) => it.curve);
  }

  /**
   * The range of the curves, without an acquisition that would flatten all the rest.
   * @param {import("curves.js").CurveOf<Item>[]} curves
   * @param {number} end the last time shown
   */
  scaleFor(curves, end) {
    const { buckets } = this;
    const late = buckets.filter(({ time }) => time[1] >= SETTLING_SHARE * end);
    const whole = extent(curves.flatMap(({ read }) => buckets.flatMap((it) => read(it) || [])));
    const calm = extent(curves.flatMap(({ read, isWild }) => {
      const tame = isWild ? buckets.filter((bucket) => !isWild(bucket)) : buckets;
      return (tame.length > 0 ? tame : late).flatMap((bucket) => read(bucket) || []);
    }));
    return whole[1] - whole[0] <= MAX_WIDENING * (calm[1] - calm[0]) ? whole : calm;
  }

  /**
   * Draws each curve as the envelope of its extremes.
   * @param {Item[]} buckets
   * @param {Pair} x
   * @param {object} options
   * @param {(top: number) => import("units.js").Unit} [options.unitFor] names the caption's unit
   * @param {import("plot.js").Labels} [options.right]
   * @param {boolean} [options.isFromZero]
   */
  drawValues(buckets, x, { unitFor, right, isFromZero } = {}) {
    const { plot } = this;
    const curves = this.begin(buckets);
    const [low, high] = this.scaleFor(curves, x[1]);
    // A line at 0 must not be cut in half.
    const y = padded(isFromZero ? [0, high || 1] : [low, high]);
    const unit = unitFor && unitFor(Math.max(Math.abs(low), Math.abs(high)) || 1);
    if (unit) setText(find(".unit", HTMLElement, this.figure), unit.name || "time units");
    plot.frame({ x, y, bottom: timeAxis(x), left: unit, right });

    /** @param {(bucket: Item) => Pair | null} read */
    const shape = (read) => outline(columns(buckets, read, (x[1] - x[0]) / plot.width, false));
    for (const { band, pen } of curves) if (band) plot.area(shape(band), { ...pen, alpha: 0.16 });
    for (const { read, pen, isSparse } of curves) {
      if (isSparse) {
        plot.blocks(buckets.flatMap((bucket) => {
          const values = read(bucket);
          return values ? [{ across: bucket.time, values }] : [];
        }), pen);
      } else {
        const points = shape(read);
        plot.area(points, pen);
        plot.line(points, pen);
      }
    }
  }

  /**
   * Draws errors on a log scale: the mean as a line, shaded up to the worst.
   * @param {Item[]} buckets
   * @param {Pair} x
   * @param {number} tolerance
   */
  drawErrors(buckets, x, tolerance) {
    const { plot } = this;
    const curves = this.begin(buckets).map(({ pen, read }) => {
      return { pen, all: columns(buckets, read, (3 * (x[1] - x[0])) / plot.width, true) };
    });
    const all = curves.flatMap((curve) => curve.all);
    // An error that crosses zero dips without bound, which must not set the scale.
    const means = all.map((it) => it.low).filter((it) => it > LEAST_ERROR).sort((a, b) => a - b);
    const low = Math.min(means[Math.floor(means.length / 100)] || tolerance, tolerance) / 3;
    const high = extent([tolerance, ...all.map((it) => it.high)])[1] * 2;
    // The errors that are no times keep their plain numbers, on an axis of their own.
    const right = isPhysical() ? { scale: 1 } : undefined;
    plot.frame({ x, y: [low, high], log: true, bottom: timeAxis(x), left: timeDecades(), right });
    for (const curve of curves) plot.area(outline(curve.all), { ...curve.pen, alpha: 0.25 });
    for (const curve of curves) plot.line(curve.all.map((it) => [it.time, it.low]), curve.pen);
    plot.line(x.map((time) => [time, tolerance]), { color: "muted", width: 1, dash: [6, 4] });
  }

  /**
   * Puts each curve's value into the legend, and returns the bucket that was read.
   * @param {number | null} time null for the last that is shown
   * @returns {Item | undefined}
   */
  read(time) {
    const { buckets, plot: { axes } } = this;
    const pointed = buckets.find((it) => time !== null && it.time[1] >= time);
    const bucket = pointed || buckets[buckets.length - 1];
    /** @param {number} value */
    const asNumber = (value) => (axes.log ? value.toExponential(1) : brief(value));
    for (const { curve, value } of this.keys) {
      const values = bucket && !curve.hidden && curve.read(bucket);
      const number = values && (axes.log ? values[0] : (values[0] + values[1]) / 2);
      setText(value, typeof number === "number" ? (curve.spell || asNumber)(number) : "");
    }
    return bucket;
  }
}
