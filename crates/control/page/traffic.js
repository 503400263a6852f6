// The card on real traffic: its ports and its totals.

import { find, make, setText } from "dom.js";
import { brief, plain, prefixed } from "numbers.js";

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
