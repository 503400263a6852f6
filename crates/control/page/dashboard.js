// The live page. It asks again only once it has drawn, so a slow browser just sees fewer frames.

import { Controls } from "controls.js";
import { find, setText, showState, showVerdict } from "dom.js";
import { Feed, MAX_EVENTS } from "feed.js";
import { RunHistory, eventItem } from "history.js";
import { Client } from "client.js";
import { wasIn } from "locks.js";
import { brief, plain, rangeUnit } from "numbers.js";
import { drawPaths } from "paths.js";
import { redrawOnChange } from "plot.js";
import { drawPlan, drawPortrait, drawWaveforms } from "scope.js";
import { showTraffic } from "traffic.js";
import { showError, showMoment, showTime, useUnitsOf } from "units.js";

const FRAME_MS = 100;
const RETRY_MS = 1000;

/** The traffic's plots are fetched whole, and so less often. */
const TRAFFIC_MS = 500;

/**
 * @param {RunStatus} status
 * @param {Bucket | undefined} latest
 */
function showStatus(status, latest) {
  const { state, waiting_for: missing, time, duration, speed, pacing, nodes } = status;
  showState(find("#state", HTMLElement), state);
  setText("#notice", missing.length > 0 ? `Missing: ${missing.join(", ")}.` : "");
  setText("#time", `${showTime(time, 5)}${duration === null ? "" : ` / ${showMoment(duration)}`}`);
  const achieved = brief(pacing.achieved_speed, 3);
  setText("#pace", speed === null ? `max (mean ${achieved}×)` : `${plain(speed, 4)}×`);
  find("#progress", HTMLElement).style.width = `${(100 * time) / (duration || Infinity)}%`;
  nodes.forEach((node, index) => {
    showNode(node, index, latest !== undefined && wasIn(latest.nodes[index], "wrong"));
  });
  showVerdict(status.verdict);
}

/**
 * @param {NodeStatus} node
 * @param {number} index
 * @param {boolean} isWrong whether its error is beyond what a lock vouches for
 */
function showNode(node, index, isWrong) {
  /** @param {string} name */
  const cell = (name) => find(`#node${index + 1} .${name}`, HTMLElement);
  const { delay_standard_error: spread, range_m: range, range_estimate_m: estimate } = node;
  showState(cell("pill"), node.lock === "locked" && isWrong ? "locked and wrong" : node.lock);
  setText(cell("estimate"), showTime(node.delay_estimate, 5));
  setText(cell("spread"), spread === null ? "" : `± ${showError(spread)}`);
  setText(cell("error"), showError(Math.abs(node.delay - node.delay_estimate)));
  if (node.round_trip_estimate !== undefined) {
    cell("echo").hidden = false;
    setText(cell("round-trip"), showTime(node.round_trip_estimate, 5));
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
    return showTime(offset, 6);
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
  useUnitsOf(setup);
  document.title = `${setup.name} · chaoslink`;
  document.body.classList.toggle("has-traffic", setup.has_traffic);
  setText("#name", setup.name);
  const feed = new Feed(client);
  const plots = new RunHistory(setup);
  const controls = new Controls(client, setup);
  const draw = () => {
    const { buckets, events, waveform, paths } = feed.view;
    plots.show(buckets, events);
    drawPlan(setup, plots.zoom.end);
    drawWaveforms("waveforms", waveform, "last", events);
    drawPortrait(waveform);
    drawPaths(paths);
  };
  redrawOnChange(draw);

  let trafficDue = 0;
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
    showStatus(status, buckets[buckets.length - 1]);
    controls.show(status, feed.view);
    if (status.traffic && plots.traffic && performance.now() >= trafficDue) {
      trafficDue = performance.now() + TRAFFIC_MS;
      showTraffic(status.traffic);
      /** @type {TrafficChart} */
      const chart = await client.call("dashboard/traffic");
      controls.showQueue(chart.queues, status.time);
      plots.traffic.take(chart);
      plots.drawSoon();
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
