// The clock's stability against the averaging time, on logarithmic axes.

import { find } from "dom.js";
import { extent } from "numbers.js";
import { Plot } from "plot.js";

/** Each plot's figure, and its statistic. */
const PLOTS = /** @type {const} */ ([
  ["allan", "allan_deviation"],
  ["time-deviation", "time_deviation"],
  ["mtie", "mtie"],
]);

/**
 * The whole decades around some values, so that an axis has at least two labels.
 * @param {number[]} values
 * @returns {Pair}
 */
function decades(values) {
  const [low, high] = extent(values).map(Math.log10);
  return [10 ** Math.floor(low) / 1.3, 10 ** (Math.floor(high) + 1) * 1.3];
}

/** @param {StabilityPoint[]} statistics */
export function drawStability(statistics) {
  const curves = PLOTS.map(([id, key]) => {
    /** @type {Pair[]} */
    const all = statistics.map((point) => [point.tau, point[key] || 0]);
    // A perfect clock has nothing that a logarithmic axis could show.
    const points = all.filter(([, value]) => value > 0);
    find(`#${id}`, HTMLElement).hidden = points.length === 0;
    return { id, points };
  }).filter(({ points }) => points.length > 0);
  find("#stability", HTMLElement).hidden = curves.length === 0;

  for (const { id, points } of curves) {
    const margins = { left: 46, right: 12, top: 5, bottom: 20 };
    const plot = new Plot(find(`#${id} canvas`, HTMLCanvasElement), margins);
    const [x, y] = [0, 1].map((axis) => decades(points.map((point) => point[axis])));
    plot.clear();
    plot.frame({ x, y, log: true, logX: true });
    const pen = { color: id === "allan" ? "muted" : "node2" };
    plot.line(points, pen);
    for (const point of points) plot.dot(point, pen, 2.5);
  }
}
