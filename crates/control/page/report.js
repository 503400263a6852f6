// The report: the dashboard's plots, drawn once from the data within the page.

import { find, make, setText, showState, showVerdict } from "dom.js";
import { RunHistory, eventItem } from "history.js";
import { brief } from "numbers.js";
import { drawPaths } from "paths.js";
import { redrawOnChange } from "plot.js";
import { drawPlan, drawWaveforms } from "scope.js";
import { drawStability } from "stability.js";
import { showTraffic } from "traffic.js";
import { showMoment, showTime, useUnitsOf } from "units.js";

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
 */
function settled({ settle_time: time, locked_share: locked }, end) {
  if (time === null || (locked === 0 && time > 0.95 * end)) return "never";
  return showMoment(time);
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
  const time = (units) => (units === undefined ? undefined : showTime(units));
  /** @param {number | undefined} part */
  const share = (part) => (part === undefined ? undefined : `${(100 * part).toFixed(1)}%`);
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
    ["Locked", (node) => share(node.locked_share)],
    ["Wrong while locked", (node) => share(node.wrong_share)],
    ["Settled at", (node) => settled(node, summary.simulated_time)],
    ["Bursts", (node) => count(node.bursts)],
    ["Divergences", (node) => count(node.divergences)],
    ["Erased samples", (node) => count(node.erased)],
    ["…of which late", (node) => (pacing ? count(node.late) : undefined)],
  ];
  tabulate("#scores", scores.map(([name, read]) => [name, ...summary.nodes.map(read)]));
  tabulate("#totals", [
    ["Sync error", figure(summary.sync_error)],
    ["Simulated time", showMoment(summary.simulated_time)],
    ["Tolerance", showMoment(setup.tolerance)],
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
  useUnitsOf(setup);
  document.title = `${setup.name} · chaoslink report`;
  setText("#name", setup.name);
  showState(find("#state", HTMLElement), summary.status);
  setText("#time", showMoment(summary.simulated_time));
  setText("#version", version);
  setText("#settings", settings);
  const dropped = view.events.length > 0 ? view.events[0].number - 1 : 0;
  const unmarked = dropped > 0 ? `The first ${dropped} events are not marked.` : "";
  setText("#notice", summary.cause ? `Cause: ${summary.cause}. ${unmarked}` : unmarked);
  showSummary(summary, setup);
  showVerdict(summary.verdict);
  if (summary.traffic) showTraffic(summary.traffic);
  find("#events", HTMLElement).append(...view.events.map(eventItem));

  find(".scopes", HTMLElement).hidden = opening.length === 0;
  const plots = new RunHistory(setup);
  if (plots.traffic) plots.traffic.take(traffic);
  const draw = () => {
    plots.show(view.buckets, view.events);
    drawPlan(setup, plots.zoom.end);
    drawWaveforms("opening", opening, "first", view.events);
    drawWaveforms("waveforms", view.waveform, "last", view.events);
    drawPaths(view.paths);
    drawStability(report.clock_stability);
  };
  draw();
  redrawOnChange(draw);
}

showReport(JSON.parse(find("#data", HTMLScriptElement).text));
