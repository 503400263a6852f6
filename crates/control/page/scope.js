// The plots with axes of their own: the waveforms, one against the other, and the plan view.

import { find, setText } from "dom.js";
import { extent, padded, rangeUnit } from "numbers.js";
import { Plot } from "plot.js";
import { timeAxis } from "units.js";

/** @typedef {import("plot.js").Pen} Pen */

/**
 * The plot in a figure, blanked.
 * @param {string} id
 */
function blank(id, left = 40) {
  const canvas = find(`#${id} canvas`, HTMLCanvasElement);
  const plot = new Plot(canvas, { left, right: 6, top: 5, bottom: 20 });
  plot.clear();
  return plot;
}

/** @param {Outputs[]} rows */
function outputRange(rows) {
  return padded(extent(rows.flatMap(([, one, two]) => [one, two])));
}

/**
 * As many of the rows as can be told apart, which is fewer where they lie far apart in time.
 * @param {Outputs[]} rows
 */
function legibleCount(rows) {
  const crossings = rows.filter((row, index) => index > 0 && row[1] * rows[index - 1][1] < 0);
  return Math.ceil(rows.length * Math.min(30 / crossings.length, 1));
}

/**
 * @param {string} id
 * @param {Outputs[]} all
 * @param {"first" | "last"} part
 * @param {RunEvent[]} events
 */
export function drawWaveforms(id, all, part, events) {
  const rows = part === "first" ? all.slice(0, legibleCount(all)) : all.slice(-legibleCount(all));
  const plot = blank(id, 58);
  const [from, to] = extent(rows.map(([time]) => time));
  /** @type {Pair} */
  const x = [from, to > from ? to : from + 1];
  plot.frame({ x, y: outputRange(rows), bottom: timeAxis(x) });
  // Synchronized outputs coincide, so the upper is dashed.
  plot.line(rows.map(([time, one]) => [time, one]), { color: "node1", width: 2 });
  plot.line(rows.map(([time, , two]) => [time, two]), { color: "node2", width: 2, dash: [5, 4] });
  plot.markEvents(events, true);
}

/**
 * Synchronized nodes lie on the diagonal.
 * @param {Outputs[]} rows
 */
export function drawPortrait(rows) {
  const [plot, range] = [blank("portrait"), outputRange(rows)];
  plot.frame({ x: range, y: range });
  plot.line(rows.map(([, one, two]) => [one, two]), { color: "sync", alpha: 0.8 });
}

/**
 * @param {Fix[]} track
 * @param {number} time
 * @returns {Pair[]} the way that the platform has come, up to where it is
 */
function travelled(track, time) {
  const past = track.filter(([when], index) => when <= time || index === 0);
  const [last, next] = [past[past.length - 1], track[past.length]];
  const share = next ? Math.max((time - last[0]) / (next[0] - last[0]), 0) || 0 : 0;
  const [, x, y] = last.map((value, axis) => value + share * ((next || last)[axis] - value));
  return [...past.map(position), [x, y]];
}

/**
 * @param {Fix} fix
 * @returns {Pair}
 */
function position([, east, north]) {
  return [east, north];
}

/**
 * The platforms from above, with a metre as long northward as eastward.
 * @param {Setup} setup
 * @param {number} time
 */
export function drawPlan({ ranging, longest_delay: longest }, time) {
  if (!ranging) return;
  find("#plan", HTMLElement).hidden = false;
  const plot = blank("plan", 48);
  const [unit, metres] = rangeUnit(ranging.metres_per_unit * longest);
  setText("#plan-unit", unit);
  /** @type {(fix: Fix) => Fix} */
  const scaled = ([when, east, north]) => [when, east / metres, north / metres];
  /** @type {[string, Fix[]][]} */
  const tracks = ranging.plan.map(([name, track]) => [name, track.map(scaled)]);
  const plan = tracks.filter(([, track]) => track.length > 0);
  const fixes = plan.flatMap(([, track]) => track);
  const [east, north] = [1, 2].map((axis) => extent(fixes.map((fix) => fix[axis])));
  const tight = Math.max((east[1] - east[0]) / plot.width, (north[1] - north[0]) / plot.height);
  /** @type {(range: Pair, pixels: number) => Pair} */
  const around = ([low, high], pixels) => {
    const width = 1.3 * (tight || 1) * pixels;
    return [(low + high - width) / 2, (low + high + width) / 2];
  };
  plot.frame({ x: around(east, plot.width), y: around(north, plot.height) });

  const platforms = plan.map(([name, track], index) => {
    const [way, color] = [travelled(track, time), ["node1", "node2"][index] || "sync"];
    plot.line(track.map(position), { color, alpha: 0.3 });
    plot.line(way, { color });
    return { name, color, at: way[way.length - 1] };
  });
  // The signal goes by way of the target, if there is one.
  const path = [0, 2, 1].flatMap((index) => platforms.slice(index, index + 1));
  plot.line(path.map(({ at }) => at), { color: "text", width: 1, dash: [3, 3] });
  platforms.forEach(({ name, color, at }, index) => {
    plot.dot(at, { color });
    plot.text(name, plot.x(at[0]), plot.y(at[1]) + (index === 1 ? 12 : -11), "center", "text");
  });
}
