// The report: the dashboard's plots, drawn once from the data within the page.

import { find, make, setText, showState } from "dom.js";
import { RunHistory, eventItem } from "history.js";
import { brief, inTime, physical, plain } from "numbers.js";
import { drawPaths } from "paths.js";
import { redrawOnChange } from "plot.js";
import { drawPlan, drawWaveforms } from "scope.js";
import { drawStability } from "stability.js";
import { drawTraffic, showTraffic } from "traffic.js";

/**
 * @param {number | null | undefined} value
 * @returns {string | undefined} nothing for a figure that the run does not have
 */
function figure(value, unit = "") {
  return typeof value === "number" ? brief(value) + unit : undefined;
}

/**
 * A record of format 1 can count a last row that happened to be close, without lock.
 * @param {NodeSummary} node
 * @param {number} end
 * @param {number} seconds in a time unit
 */
function settled({ settle_time: time, locked_share: locked }, end, seconds) {
  if (time === null || (locked === 0 && time > 0.95 * end)) return "never";
  return inTime(time, seconds, 4) || plain(time);
}

/**
 * Fills a table, leaving out the rows that have no value.
 * @param {string} selector
 * @param {[string, ...(string | undefined)[]][]} rows
 */
function tabulate(selector, rows) {
  for (const [name, ...cells] of rows) {
    if (cells.every((cell) => cell === undefined)) continue;
    const values = cells.map((cell) => make("td", "", cell || ""));
    find(selector, HTMLElement).append(make("tr", "", make("th", "", name), ...values));
  }
}

/**
 * @param {Summary} summary
 * @param {Setup} setup
 */
function showSummary(summary, setup) {
  const { pacing, datagrams } = summary;
  // A run that was killed never gave its totals.
  const isClosed = summary.digest !== "";
  /** @param {number} total */
  const count = (total) => (isClosed ? String(total) : undefined);
  /** @param {number | undefined} units */
  const time = (units) => {
    const inSeconds = units === undefined ? "" : inTime(units, setup.time_unit_seconds);
    return inSeconds.replace(" ", "\u00a0") || figure(units);
  };
  /** @type {[string, (node: NodeSummary) => string | undefined][]} */
  const scores = [
    ["Delay error", (node) => time(node.delay_error)],
    ["…against the mean delay", (node) => time(node.mean_delay_error)],
    ["Round-trip error", (node) => time(node.round_trip_error)],
    ["Range error", (node) => figure(node.range_error_m, " m")],
    ["Clock offset error", (node) => time(node.clock_offset_error)],
    ["…from unequal delays", (node) => time(node.clock_offset_bias)],
    ["Clock skew error", (node) => figure(node.clock_skew_error_ppm, "\u00a0ppm")],
    ["Amplitude error", (node) => figure(node.amplitude_error)],
    ["Locked", (node) => `${(100 * node.locked_share).toFixed(1)}%`],
    ["Settled at", (node) => settled(node, summary.simulated_time, setup.time_unit_seconds)],
    ["Bursts", (node) => count(node.bursts)],
    ["Divergences", (node) => count(node.divergences)],
    ["Erased samples", (node) => count(node.erased)],
    ["…of which late", (node) => (pacing ? count(node.late) : undefined)],
  ];
  tabulate("#scores", scores.map(([name, read]) => [name, ...summary.nodes.map(read)]));
  tabulate("#totals", [
    ["Sync error", figure(summary.sync_error)],
    ["Simulated time", physical(summary.simulated_time * setup.time_unit_seconds)],
    ["Tolerance", time(setup.tolerance)],
    ["Wall time", isClosed ? figure(summary.wall_seconds, " s") : undefined],
    ["Achieved speed", figure(pacing && pacing.achieved_speed, "×")],
    ["Lateness, median", figure(pacing && pacing.lateness_p50_ms, " ms")],
    ["Lateness, 99th percentile", figure(pacing && pacing.lateness_p99_ms, " ms")],
    ["Datagrams repeated", datagrams && String(datagrams.repeated)],
    ["Datagrams rejected", datagrams && String(datagrams.rejected)],
    ["Digest", summary.digest || undefined],
  ]);
}

/** @param {RunReport} report */
function showReport(report) {
  const { version, setup, summary, settings, view, opening, traffic } = report;
  document.title = `${setup.name} · chaoslink report`;
  setText("#name", setup.name);
  showState(find("#state", HTMLElement), summary.status);
  setText("#time", plain(summary.simulated_time, 9));
  setText("#version", version);
  setText("#settings", settings);
  const dropped = view.events.length > 0 ? view.events[0].number - 1 : 0;
  const unmarked = dropped > 0 ? `The first ${dropped} events are not marked.` : "";
  setText("#notice", summary.cause ? `Cause: ${summary.cause}. ${unmarked}` : unmarked);
  showSummary(summary, setup);
  if (summary.traffic) showTraffic(summary.traffic);
  find("#events", HTMLElement).append(...view.events.map(eventItem));

  find(".scopes", HTMLElement).hidden = opening.length === 0;
  const plots = new RunHistory(setup);
  const draw = () => {
    plots.show(view.buckets, view.events);
    drawPlan(setup, plots.zoom.end);
    drawWaveforms("opening", opening, "first");
    drawWaveforms("waveforms", view.waveform, "last");
    drawPaths(view.paths, setup.time_unit_seconds);
    drawTraffic(traffic);
    drawStability(report.clock_stability);
  };
  draw();
  redrawOnChange(draw);
}

showReport(JSON.parse(find("#data", HTMLScriptElement).text));
