// The plots that share the run's time axis: traffic, delay, clock, lock, amplitude and errors,
// with events marked.

import { amplitudeCurves, clockCurves, delayCurves, errorCurves } from "curves.js";
import { find, make, setText } from "dom.js";
import { LockStrip } from "locks.js";
import { rangeUnit } from "numbers.js";
import { Panel, within } from "panel.js";
import { TrafficPlots } from "traffic_plots.js";
import { isPhysical, nearestDecade, showMoment, showTime, unitFor } from "units.js";
import { Zoom } from "zoom.js";

export class RunHistory {
  /** @param {Setup} setup */
  constructor(setup) {
    this.setup = setup;
    /** @type {Bucket[]} */
    this.buckets = [];
    /** @type {RunEvent[]} */
    this.events = [];
    this.isDue = false;

    const { ranging } = setup;
    if (ranging) {
      const [name, metres] = rangeUnit(ranging.metres_per_unit * setup.longest_delay);
      this.rangeAxis = { scale: ranging.metres_per_unit / metres };
      setText("#range-axis", `; right: range in ${name}`);
    }
    find("#plain-axis", HTMLElement).hidden = !isPhysical();
    setText("#time-unit", isPhysical() ? "" : "time units · ");

    const margins = { left: 58, right: ranging || isPhysical() ? 44 : 6, top: 5, bottom: 5 };
    const redraw = () => this.drawSoon();
    this.traffic = setup.has_traffic ? new TrafficPlots(margins, redraw) : null;
    this.delay = new Panel("delay", delayCurves(), margins, redraw);
    this.offset = new Panel("offset", clockCurves("offset"), margins, redraw);
    this.skew = new Panel("skew", clockCurves("skew"), margins, redraw);
    this.amplitude = new Panel("amplitude", amplitudeCurves(), margins, redraw);
    this.errors = new Panel("errors", errorCurves(setup), { ...margins, bottom: 20 }, redraw);
    this.locks = new LockStrip(margins);
    this.zoom = new Zoom(find("#history", HTMLElement), this.delay.plot, redraw);

    this.spans = [...document.querySelectorAll("#spans button")].map((button) => {
      const span = nearestDecade(Number(button.getAttribute("value")));
      if (Number.isFinite(span)) button.append(showMoment(span));
      button.addEventListener("click", () => this.zoom.follow(span));
      return { button, span };
    });
  }

  /**
   * @param {Bucket[]} buckets
   * @param {RunEvent[]} events
   */
  show(buckets, events) {
    [this.buckets, this.events] = [buckets, events];
    this.zoom.end = buckets.length > 0 ? buckets[buckets.length - 1].time[1] : 0;
    this.draw();
  }

  /** A pointer moves more often than a screen is drawn. */
  drawSoon() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  draw() {
    this.isDue = false;
    const { zoom, traffic } = this;
    const x = zoom.range();
    const buckets = within(this.buckets, x);
    // The clocks' plots take room from the others, so they come before anything is drawn.
    const clocks = this.showClocks();
    if (traffic) traffic.draw(x);
    this.delay.drawValues(buckets, x, { unitFor, right: this.rangeAxis });
    const hasBand = buckets.some(({ nodes }) => nodes.some((node) => node.standard_error > 0));
    find("#band", HTMLElement).hidden = !hasBand;
    if (clocks.length > 0) {
      this.offset.drawValues(buckets, x, { unitFor });
      this.skew.drawValues(buckets, x);
    }
    this.amplitude.drawValues(buckets, x);
    this.errors.drawErrors(buckets, x, this.setup.tolerance);
    this.locks.draw(buckets, x);

    const ofTraffic = traffic ? traffic.panels : [];
    for (const panel of [...ofTraffic, ...clocks, this.amplitude, this.errors]) {
      panel.read(zoom.cursor);
      this.mark(panel.plot, panel === ofTraffic[0]);
    }
    this.mark(this.delay.plot, true);
    this.mark(this.locks.plot, false);
    const read = this.delay.read(zoom.cursor);
    setText("#cursor", read ? `values at t = ${showTime(read.time[1], 5)}` : "no rows yet");
    for (const { button, span } of this.spans) {
      button.setAttribute("aria-pressed", String(!zoom.fixed && zoom.span === span));
    }
  }

  /** Shows the plots of the clocks and returns them, unless the run has nothing to draw there. */
  showClocks() {
    const isShown = this.buckets.some(({ clock }) => {
      const isOff = clock && clock.offset.truth.some((value) => value !== 0);
      return clock && (isOff || clock.offset.is_estimated);
    });
    for (const id of ["#offset", "#skew"]) find(id, HTMLElement).hidden = !isShown;
    return isShown ? [this.offset, this.skew] : [];
  }

  /**
   * Draws the events, the pointer and the range that is being dragged.
   * @param {import("plot.js").Plot} plot
   * @param {boolean} withNumbers
   */
  mark(plot, withNumbers) {
    plot.markEvents(this.events, withNumbers);
    const { cursor, anchor } = this.zoom;
    if (cursor === null) return;
    plot.rule(cursor, { color: "text", alpha: 0.6 });
    if (anchor === null) return;
    const width = Math.abs(plot.x(cursor) - plot.x(anchor));
    plot.rule((anchor + cursor) / 2, { color: "text", alpha: 0.12, width });
  }
}

/**
 * An entry of the list of events, with the number that marks it on the plot.
 * @param {RunEvent} event
 */
export function eventItem({ number, time, description }) {
  const when = make("span", "when", `t = ${showMoment(time)}`);
  return make("li", "", make("span", "flag", String(number)), when, make("code", "", description));
}
