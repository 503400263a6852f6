// The card on real traffic: its totals, and its throughput and delay against wall time.

import { find, make, setText } from "dom.js";
import { brief, extent, plain, prefixed } from "numbers.js";
import { Plot } from "plot.js";

const MARGINS = { left: 50, right: 6, top: 5, bottom: 5 };

/** @param {number} total */
const count = (total) => (total > 0 ? total.toLocaleString("en") : "");

/** @param {number} total */
function volume(total) {
  const [size, prefix] = prefixed(total);
  return `${plain(size, 3)} ${prefix}B`;
}

/** @param {number | null} ms */
const time = (ms) => (ms === null ? "" : `${brief(ms, 3)} ms`);

/** @type {[string, (totals: TrafficTotals) => string][]} */
const ROWS = [
  ["Carried", (it) => volume(it.bytes_out)],
  ["Datagrams in", (it) => count(it.datagrams_in)],
  ["…out", (it) => count(it.datagrams_out)],
  ["Dropped by loss", (it) => count(it.dropped_loss)],
  ["Dropped in outages", (it) => count(it.dropped_outage)],
  ["Dropped at the queue", (it) => count(it.dropped_queue)],
  ["Dropped by the proxy", (it) => count(it.dropped_limit + it.dropped_foreign)],
  ["Marked at the queue", (it) => count(it.marked)],
  ["Duplicated", (it) => count(it.duplicated)],
  ["Reordered", (it) => count(it.reordered)],
  ["Corrupted", (it) => count(it.corrupted)],
  ["Connections", (it) => count(it.connections)],
  ["…over the limit", (it) => count(it.connections_over_limit)],
  ["Pushed back", (it) => count(it.pushed_back)],
  ["Refused", (it) => count(it.refused)],
  ["Not recorded", (it) => count(it.unrecorded)],
  ["Mean delay", (it) => time(it.delay_ms)],
  ["Lateness, median", (it) => time(it.lateness_p50_ms)],
  ["…99th percentile", (it) => time(it.lateness_p99_ms)],
];

/**
 * Fills the table, leaving out what has not happened.
 * @param {Traffic & Partial<TrafficStatus>} traffic
 */
export function showTraffic({ to_node1: replies, to_node2: requests, ports = [] }) {
  find("#traffic", HTMLElement).hidden = false;
  setText("#ports", ports.map((it) => `${it.protocol} ${it.listen} → ${it.target}`).join("\n"));
  const names = [make("th", "node2", "from clients"), make("th", "node1", "from servers")];
  const rows = ROWS.map(([name, read]) => ({ name, cells: [requests, replies].map(read) }))
    .filter(({ cells }) => cells.some((cell) => cell !== ""))
    .map(({ name, cells }) => {
      return make("tr", "", make("th", "", name), ...cells.map((it) => make("td", "", it || "–")));
    });
  const heading = make("tr", "", make("td", ""), ...names);
  find("#traffic table", HTMLElement).replaceChildren(heading, ...rows);
}

/**
 * A plot from 0 up to a little above the largest of some values.
 * @param {string} id
 * @param {number} end
 * @param {number[]} values
 */
function framed(id, end, values, margins = MARGINS) {
  const plot = new Plot(find(`#${id} canvas`, HTMLCanvasElement), margins);
  plot.clear();
  const top = 1.15 * extent(values)[1] || 1;
  // A line at 0 must not be cut in half.
  plot.frame({ x: [0, end], y: [-0.04 * top, top] });
  return plot;
}

/** @param {TrafficChart} chart */
export function drawTraffic({ spans }) {
  if (spans.length === 0) return;
  find("#traffic", HTMLElement).hidden = false;
  const { end } = spans[spans.length - 1];
  const directions = [0, 1].map((to) => spans.map((span, index) => {
    const start = index > 0 ? spans[index - 1].end : 0;
    const { bytes, dropped, delay } = span.directions[to];
    // The last interval of a run may be a moment, whose rate would say nothing.
    const rate = (8 * bytes) / 1e6 / Math.max(span.end - start, 0.05);
    return { start, end: span.end, rate, dropped, delay };
  }));
  const all = directions.flat();
  const rates = framed("throughput", end, all.map((it) => it.rate));
  const withLabels = { ...MARGINS, bottom: 20 };
  const delays = framed("imposed", end, all.flatMap((it) => it.delay || []), withLabels);

  directions.forEach((points, to) => {
    // The replies lie beneath, and are wider so that they show where both ways are alike.
    const pen = { color: `node${to + 1}`, width: to === 0 ? 3 : 1.25 };
    rates.line(points.map((it) => [it.end, it.rate]), pen);
    for (const { start, end: until, dropped, delay } of points) {
      const [left, width] = [rates.x(start), Math.max(rates.x(until) - rates.x(start), 1)];
      if (dropped > 0) rates.usePen(pen).fillRect(left, MARGINS.top + 5 * to, width, 4);
      if (!delay) continue;
      const [low, high] = delay.map((ms) => delays.y(ms));
      const thickness = pen.width + 1;
      delays.usePen(pen).fillRect(left, high - thickness / 2, width, low - high + thickness);
    }
  });
}
