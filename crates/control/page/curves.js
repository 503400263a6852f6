// The curves that are drawn against the run's time, and how buckets become their points.

import { wasIn } from "locks.js";
import { showError, showTime } from "units.js";

/**
 * @template Item
 * @typedef {object} CurveOf
 * @property {string} name
 * @property {import("plot.js").Pen} pen
 * @property {(bucket: Item) => Pair | null} read
 * @property {(bucket: Item) => Pair} [band] drawn faintly behind it
 * @property {(value: number) => string} [spell] for the legend, unless it is a plain number
 * @property {boolean} [hidden] until the user asks for it
 * @property {boolean} [isSparse] whether it is a mark for each value, and not a line
 * @property {(buckets: Item[]) => boolean} [isIn] whether these buckets have it, if not all do
 * @property {(bucket: Item) => boolean} [isWild] whether it may be far off there, as at its start
 */

/** @typedef {CurveOf<Bucket>} Curve */

/** @typedef {{ time: number, rows: number, low: number, high: number }} Column */

const NODES = [0, 1];

/**
 * What a bucket has of a clock before a live change first touched one.
 * @type {Followed}
 */
const PERFECT = {
  truth: [0, 0], estimate: [0, 0], standard_error: 0, error: [0, 0], is_estimated: false,
};

/**
 * @param {Bucket} bucket
 * @param {"offset" | "skew"} key
 */
function clock(bucket, key) {
  return bucket.clock ? bucket.clock[key] : PERFECT;
}

/**
 * @param {Pair} range
 * @param {number} standardError
 * @returns {Pair}
 */
function twoSigmas([low, high], standardError) {
  return [low - 2 * standardError, high + 2 * standardError];
}

/**
 * The truth for each direction, then each node's estimate.
 * @param {"delay" | "amplitude"} key
 * @param {(node: NodeBucket) => Pair} estimate
 * @returns {Curve[]}
 */
function truthAndEstimates(key, estimate) {
  return [
    { name: "true", pen: { color: "truth", width: 3 }, read: (it) => it.nodes[0][key] },
    {
      name: "true, to node 2",
      pen: { color: "truth2", width: 3 },
      read: (it) => it.nodes[1][key],
      isIn: (buckets) => buckets.some(({ nodes: [one, two] }) => {
        return one[key][0] !== two[key][0] || one[key][1] !== two[key][1];
      }),
    },
    ...NODES.map((index) => ({
      name: `node ${index + 1}`,
      pen: { color: `node${index + 1}` },
      read: (/** @type {Bucket} */ bucket) => estimate(bucket.nodes[index]),
      isWild: (/** @type {Bucket} */ bucket) => wasIn(bucket.nodes[index], "acquiring"),
    })),
  ];
}

/** @returns {Curve[]} */
export function delayCurves() {
  const curves = truthAndEstimates("delay", (node) => node.delay_estimate);
  for (const index of NODES) {
    curves[2 + index].band = ({ nodes }) => {
      return twoSigmas(nodes[index].delay_estimate, nodes[index].standard_error);
    };
  }
  return curves.map((curve) => ({ ...curve, spell: showTime }));
}

/**
 * The truth, and node 2's estimate.
 * @param {"offset" | "skew"} key
 * @returns {Curve[]}
 */
export function clockCurves(key) {
  const spell = key === "offset" ? showTime : undefined;
  return [
    { name: "true", pen: { color: "truth", width: 3 }, read: (it) => clock(it, key).truth, spell },
    {
      name: "node 2",
      pen: { color: "node2" },
      read: (it) => clock(it, key).estimate,
      spell,
      band: (it) => twoSigmas(clock(it, key).estimate, clock(it, key).standard_error),
      isIn: (buckets) => buckets.some((it) => clock(it, key).is_estimated),
      // The skew is found anew after each step of the clock.
      isWild: ({ nodes: [, two] }) => wasIn(two, "acquiring") || wasIn(two, "lost"),
    },
  ];
}

export function amplitudeCurves() {
  return truthAndEstimates("amplitude", (node) => node.amplitude_estimate);
}

/**
 * @param {Setup} setup
 * @returns {Curve[]}
 */
export function errorCurves(setup) {
  return [
    { name: "sync", pen: { color: "sync" }, read: (it) => it.sync_error },
    ...NODES.map((index) => ({
      name: `delay ${index + 1}`,
      pen: { color: `node${index + 1}` },
      read: (/** @type {Bucket} */ bucket) => bucket.nodes[index].delay_error,
      spell: showError,
    })),
    ...NODES.filter(() => setup.has_round_trips).map((index) => ({
      name: `round trip ${index + 1}`,
      pen: { color: `node${index + 1}`, dash: [1, 2] },
      read: (/** @type {Bucket} */ bucket) => bucket.nodes[index].round_trip_error,
      spell: showError,
      hidden: index > 0,
    })),
    {
      name: "offset",
      pen: { color: "event" },
      read: (it) => clock(it, "offset").error,
      spell: showError,
      isIn: (buckets) => buckets.some((it) => clock(it, "offset").is_estimated),
    },
    {
      name: "its standard error",
      pen: { color: "event", dash: [1, 2] },
      read: (it) => [clock(it, "offset").standard_error, clock(it, "offset").standard_error],
      spell: showError,
      isIn: (buckets) => buckets.some((it) => clock(it, "offset").standard_error > 0),
    },
    ...NODES.map((index) => ({
      name: `amplitude ${index + 1}`,
      pen: { color: `node${index + 1}`, dash: [3, 2] },
      read: (/** @type {Bucket} */ bucket) => bucket.nodes[index].amplitude_error,
      hidden: true,
    })),
  ];
}

/**
 * Gathers buckets into columns of about `width` time units, keeping their extremes.
 * @template {Stretch} Item
 * @param {Item[]} buckets
 * @param {(bucket: Item) => Pair | null} read
 * @param {number} width
 * @param {boolean} isMean whether the first of each pair is a mean instead of a least value
 */
export function columns(buckets, read, width, isMean) {
  // On a fixed grid, a growing plot does not shimmer.
  const grid = 2 ** Math.round(Math.log2(width));
  /** @type {Column[]} */
  const gathered = [];
  for (const bucket of buckets) {
    const values = read(bucket);
    if (!values) continue;
    const [low, high] = values;
    const [time, rows] = [(bucket.time[0] + bucket.time[1]) / 2, bucket.rows];
    const last = gathered[gathered.length - 1];
    if (last && Math.floor(last.time / grid) === Math.floor(time / grid)) {
      last.rows += rows;
      last.time += ((time - last.time) * rows) / last.rows;
      if (isMean) last.low += ((low - last.low) * rows) / last.rows;
      else last.low = Math.min(last.low, low);
      last.high = Math.max(last.high, high);
    } else {
      gathered.push({ time, rows, low, high });
    }
  }
  return gathered;
}

/**
 * Along the lows, and back along the highs.
 * @param {Column[]} gathered
 * @returns {Pair[]}
 */
export function outline(gathered) {
  /** @type {(edge: "low" | "high") => Pair[]} */
  const along = (edge) => gathered.map((column) => [column.time, column[edge]]);
  return [...along("low"), ...along("high").reverse()];
}
