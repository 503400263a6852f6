// One plot against the run's time, with a legend that reads its curves and switches them.

import { columns, outline } from "curves.js";
import { find, make, setText } from "dom.js";
import { brief, extent, padded } from "numbers.js";
import { Plot } from "plot.js";

/** @typedef {import("curves.js").Curve} Curve */

/** Errors below this are rounding. */
const LEAST_ERROR = 1e-12;

/** The share of a curve's values, at either extreme, that may be those of its acquisition. */
const WILD_SHARE = 0.05;

/** @param {number[]} values */
function trimmed(values) {
  const cut = Math.floor(WILD_SHARE * values.length);
  return values.sort((a, b) => a - b).slice(cut, values.length - cut);
}

export class Panel {
  /**
   * @param {string} id
   * @param {Curve[]} curves
   * @param {import("plot.js").Margins} margins
   * @param {() => void} redraw
   */
  constructor(id, curves, margins, redraw) {
    const figure = find(`#${id}`, HTMLElement);
    this.plot = new Plot(find("canvas", HTMLCanvasElement, figure), margins);
    this.keys = curves.map((curve) => {
      const [swatch, value] = [make("i", curve.pen.dash ? "dashed" : ""), make("b", "")];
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
    find(".legend", HTMLElement, figure).append(...this.keys.map((key) => key.button));
  }

  /**
   * The curves that these buckets have, and that are switched on. The others leave the legend.
   * @param {Bucket[]} buckets
   */
  shown(buckets) {
    for (const { curve, button } of this.keys) button.hidden = !!curve.isIn && !curve.isIn(buckets);
    return this.keys.filter((it) => !it.curve.hidden && !it.button.hidden).map((it) => it.curve);
  }

  /**
   * Draws truth and estimates, each as the envelope of its extremes.
   * @param {Bucket[]} buckets
   * @param {Pair} x
   * @param {number} [rightScale]
   */
  drawValues(buckets, x, rightScale) {
    const { plot } = this;
    plot.clear();
    /** @param {(bucket: Bucket) => Pair} read */
    const shape = (read) => outline(columns(buckets, read, (x[1] - x[0]) / plot.width, false));
    const curves = this.shown(buckets).map((curve) => ({ ...curve, points: shape(curve.read) }));
    const y = padded(extent(curves.flatMap(({ points, hasWildStart }) => {
      const values = points.map((point) => point[1]);
      return hasWildStart ? trimmed(values) : values;
    })));
    plot.frame({ x, y, rightScale });
    for (const { band, pen } of curves) if (band) plot.area(shape(band), { ...pen, alpha: 0.16 });
    for (const { points, pen } of curves) {
      plot.area(points, pen);
      plot.line(points, pen);
    }
  }

  /**
   * Draws errors on a log scale: the mean as a line, shaded up to the worst.
   * @param {Bucket[]} buckets
   * @param {Pair} x
   * @param {number} tolerance
   */
  drawErrors(buckets, x, tolerance) {
    const { plot } = this;
    plot.clear();
    const width = (3 * (x[1] - x[0])) / plot.width;
    const curves = this.shown(buckets).map(({ pen, read }) => {
      return { pen, all: columns(buckets, read, width, true) };
    });
    const all = curves.flatMap((curve) => curve.all);
    // An error that crosses zero dips without bound, which must not set the scale.
    const means = all.map((it) => it.low).filter((it) => it > LEAST_ERROR).sort((a, b) => a - b);
    const low = Math.min(means[Math.floor(means.length / 100)] || tolerance, tolerance) / 3;
    const high = extent([tolerance, ...all.map((it) => it.high)])[1] * 2;
    plot.frame({ x, y: [low, high], log: true });
    for (const curve of curves) plot.area(outline(curve.all), { ...curve.pen, alpha: 0.25 });
    for (const curve of curves) plot.line(curve.all.map((it) => [it.time, it.low]), curve.pen);
    plot.line(x.map((time) => [time, tolerance]), { color: "muted", width: 1, dash: [6, 4] });
  }

  /**
   * Puts each curve's value at a bucket into the legend.
   * @param {Bucket | undefined} bucket
   */
  read(bucket) {
    for (const { curve, value } of this.keys) {
      const [low, high] = bucket ? curve.read(bucket) : [0, 0];
      const text = this.plot.axes.log ? low.toExponential(1) : brief((low + high) / 2);
      setText(value, bucket && !curve.hidden ? text : "");
    }
  }
}
