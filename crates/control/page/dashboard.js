// The live page. It asks again only once it has drawn, so a slow browser just sees fewer frames.

import { Controls } from "controls.js";
import { find, setText, showState } from "dom.js";
import { Feed, MAX_EVENTS } from "feed.js";
import { RunHistory, eventItem } from "history.js";
import { Client } from "client.js";
import { brief, inTime, plain, rangeUnit } from "numbers.js";
import { drawPaths } from "paths.js";
import { redrawOnChange } from "plot.js";
import { drawPlan, drawPortrait, drawWaveforms } from "scope.js";
import { drawTraffic, showTraffic } from "traffic.js";

const FRAME_MS = 100;
const RETRY_MS = 1000;

/** The traffic's plots are fetched whole, and so less often. */
const TRAFFIC_MS = 500;

/** @param {RunStatus} status */
function showStatus(status) {
  const { state, waiting_for: missing, time, duration, speed, pacing, nodes } = status;
  showState(find("#state", HTMLElement), state);
  setText("#notice", missing.length > 0 ? `Missing: ${missing.join(", ")}.` : "");
  setText("#time", `${brief(time, 5)}${duration === null ? "" : ` / ${plain(duration)}`}`);
  const achieved = brief(pacing.achieved_speed, 3);
  setText("#pace", speed === null ? `max (mean ${achieved}×)` : `${plain(speed, 4)}×`);
  find("#progress", HTMLElement).style.width = `${(100 * time) / (duration || Infinity)}%`;
  nodes.forEach((node, index) => showNode(node, index, status.time_unit_seconds));
}

/**
 * @param {NodeStatus} node
 * @param {number} index
 * @param {number} seconds in a time unit
 */
function showNode(node, index, seconds) {
  /** @param {string} name */
  const cell = (name) => find(`#node${index + 1} .${name}`, HTMLElement);
  const { delay_standard_error: spread, range_m: range, range_estimate_m: estimate } = node;
  showState(cell("pill"), node.lock);
  setText(cell("estimate"), brief(node.delay_estimate, 5));
  setText(cell("spread"), spread === null ? "" : `± ${spread.toExponential(1)}`);
  setText(cell("physical"), inTime(node.delay_estimate, seconds, 5));
  const error = Math.abs(node.delay - node.delay_estimate);
  setText(cell("error"), inTime(error, seconds, 2) || error.toExponential(1));
  if (node.round_trip_estimate !== undefined) {
    const { round_trip_estimate: roundTrip } = node;
    cell("echo").hidden = false;
    setText(cell("round-trip"), inTime(roundTrip, seconds, 5) || brief(roundTrip, 5));
  }
  /**
   * @param {string} name
   * @param {(number | undefined)[]} values the estimate and the truth
   * @param {(value: number) => string} spell
   */
  const showClock = (name, [estimated, truth], spell) => {
    cell(`has-${name}`).hidden = estimated === undefined;
    if (estimated === undefined || truth === undefined) return;
    setText(cell(name), spell(estimated));
    setText(cell(`true-${name}`), `true ${spell(truth)}`);
  };
  showClock("offset", [node.clock_offset_estimate, node.clock_offset], (offset) => {
    return inTime(offset, seconds, 6) || brief(offset, 6);
  });
  showClock("skew", [node.clock_skew_ppm_estimate, node.clock_skew_ppm], brief);
  setText(cell("gain"), brief(node.amplitude_estimate));
  const counts = /** @type {const} */ (["bursts", "divergences", "erased", "late"]);
  const totals = counts.filter((name) => node[name] > 0).map((name) => `${name} ${node[name]}`);
  setText(cell("counts"), totals.join(" · "));
  if (range !== undefined && estimate !== undefined) {
    cell("ranging").hidden = false;
    const [unit, metres] = rangeUnit(range);
    setText(cell("range"), `${brief(estimate / metres, 5)} ${unit}`);
  }
}

/** @param {RunEvent[]} fresh */
function listEvents(fresh) {
  const list = find("#events", HTMLElement);
  list.prepend(...fresh.map(eventItem).reverse());
  [...list.children].slice(MAX_EVENTS).forEach((item) => item.remove());
}

/**
 * Sets up the page for a run.
 * @param {Client} client
 * @returns {Promise<() => Promise<RunStatus>>} what brings the page up to date
 */
async function openRun(client) {
  /** @type {Setup} */
  const setup = await client.call("dashboard/setup");
  document.title = `${setup.name} · chaoslink`;
  setText("#name", setup.name);
  const [feed, plots, controls] = [new Feed(client), new RunHistory(setup), new Controls(client)];
  const draw = () => {
    const { buckets, events, waveform, paths } = feed.view;
    plots.show(buckets, events);
    drawPlan(setup, plots.zoom.end);
    drawWaveforms("waveforms", waveform, "last");
    drawPortrait(waveform);
    drawPaths(paths, setup.time_unit_seconds);
  };
  redrawOnChange(draw);

  /** @type {TrafficChart} */
  let traffic = { spans: [] };
  let trafficDue = 0;
  redrawOnChange(() => drawTraffic(traffic));

  let drawn = "";
  return async () => {
    listEvents(await feed.update(plots.zoom.reach()));
    // A paused run costs nothing to watch.
    const { start, buckets, waveform } = feed.view;
    const latest = JSON.stringify([start, buckets.slice(-1), waveform.slice(-1)]);
    if (latest !== drawn) draw();
    drawn = latest;
    /** @type {RunStatus} */
    const status = await client.call("api/status");
    showStatus(status);
    controls.show(status, feed.view.reflections);
    if (status.traffic && performance.now() >= trafficDue) {
      trafficDue = performance.now() + TRAFFIC_MS;
      showTraffic(status.traffic);
      traffic = await client.call("dashboard/traffic");
      drawTraffic(traffic);
    }
    return status;
  };
}

async function watch() {
  document.querySelectorAll(".node").forEach((card, index) => {
    card.append(find("#node-card", HTMLTemplateElement).content.cloneNode(true));
    setText(find("h2", HTMLElement, card), `Node ${index + 1}`);
  });
  const client = new Client();
  const controls = find("#controls", HTMLFieldSetElement);
  /** @type {(() => Promise<RunStatus>) | null} */
  let update = null;
  let folder = "";
  for (;;) {
    try {
      update = update || (await openRun(client));
      // This waits for as long as the page is hidden.
      await new Promise(requestAnimationFrame);
      ({ folder } = await update());
      controls.disabled = false;
    } catch (error) {
      if (!controls.disabled) console.warn(error);
      controls.disabled = true;
      showState(find("#state", HTMLElement), "offline");
      const where = folder && ` Its record and report.html are in ${folder}.`;
      setText("#notice", `The run has ended or cannot be reached.${where}`);
    }
    await new Promise((resolve) => setTimeout(resolve, controls.disabled ? RETRY_MS : FRAME_MS));
  }
}

watch();
