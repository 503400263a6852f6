// The clock's stability against the averaging time, on logarithmic axes.

import { find } from "dom.js";
import { extent } from "numbers.js";
import { Plot } from "plot.js";
import { timeDecades } from "units.js";

/** Each plot's figure, and its statistic. */
const PLOTS = /** @type {const} */ ([
  ["allan", "allan_deviation"],
  ["time-deviation", "time_deviation"],
  ["mtie", "mtie"],
]);

/**
 * The whole decades around some values, so that an axis has at least two labels.
 * @param {number[]} values
 * @param {import("plot.js").Labels} labels
 * @returns {Pair}
 */
function decades(values, { scale }) {
  const [low, high] = extent(values).map((value) => Math.floor(Math.log10(value * scale)));
  return [10 ** low / 1.3 / scale, (10 ** (high + 1) * 1.3) / scale];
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
    const margins = { left: 52, right: 12, top: 5, bottom: 20 };
    const plot = new Plot(find(`#${id} canvas`, HTMLCanvasElement), margins);
    const bottom = timeDecades();
    const left = id === "allan" ? { scale: 1 } : timeDecades();
    const x = decades(points.map(([tau]) => tau), bottom);
    const y = decades(points.map(([, value]) => value), left);
    plot.clear();
    plot.frame({ x, y, log: true, logX: true, bottom, left });
    const pen = { color: id === "allan" ? "muted" : "node2" };
    plot.line(points, pen);
    for (const point of points) plot.dot(point, pen, 2.5);
  }
}
