// The plots that share the run's time axis: delay, clock, lock, amplitude and errors, with
// events marked.

import { amplitudeCurves, clockCurves, delayCurves, errorCurves } from "curves.js";
import { find, make, setText } from "dom.js";
import { brief, physical, plain, rangeUnit, timeUnit } from "numbers.js";
import { Panel } from "panel.js";
import { Plot } from "plot.js";
import { Zoom } from "zoom.js";

/** In the order of a bucket's bits. */
const LOCKS = ["acquiring", "locked", "holding", "lost", "absent"];

export class RunHistory {
  /** @param {Setup} setup */
  constructor(setup) {
    this.setup = setup;
    /** @type {Bucket[]} */
    this.buckets = [];
    /** @type {RunEvent[]} */
    this.events = [];
    this.isDue = false;

    const { ranging, time_unit_seconds: seconds } = setup;
    const [unit, perSecond] = timeUnit(seconds * setup.longest_delay);
    const physicalScale = seconds === 1 ? undefined : seconds * perSecond;
    const metres = ranging ? ranging.metres_per_unit : 0;
    const [length, perLength] = rangeUnit(metres * setup.longest_delay);
    this.rightScale = ranging ? metres / perLength : physicalScale;
    const rightNote = this.rightScale ? `; right: ${ranging ? `range in ${length}` : unit}` : "";
    this.units = `time units${rightNote}`;
    setText("#time-unit", `time, in units of ${physical(seconds)}`);
    find("#only-mean", HTMLElement).hidden = !setup.only_mean_delay;
    setText("#assumption", setup.broken_assumption || "");
    find("#assumption", HTMLElement).hidden = !setup.broken_assumption;

    const margins = { left: 58, right: this.rightScale ? 50 : 6, top: 5, bottom: 5 };
    const redraw = () => this.drawSoon();
    this.delay = new Panel("delay", delayCurves(), margins, redraw);
    this.offset = new Panel("offset", clockCurves("offset"), margins, redraw);
    this.skew = new Panel("skew", clockCurves("skew"), margins, redraw);
    this.amplitude = new Panel("amplitude", amplitudeCurves(), margins, redraw);
    this.errors = new Panel("errors", errorCurves(setup), { ...margins, bottom: 20 }, redraw);
    const strip = find("#locks canvas", HTMLCanvasElement);
    this.locks = new Plot(strip, { ...margins, top: 0, bottom: 0 });
    this.zoom = new Zoom(find("#history", HTMLElement), this.delay.plot, redraw);

    find("#locks .legend", HTMLElement).append(...LOCKS.map((lock) => {
      const swatch = make("i", lock === "locked" ? "" : "block");
      swatch.style.color = `var(--${lock})`;
      return make("span", "key", swatch, lock);
    }));
    this.spans = [...document.querySelectorAll("#spans button")].map((button) => {
      const span = Number(button.getAttribute("value"));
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
    const { zoom, buckets: all } = this;
    const x = zoom.range();
    const buckets = all.filter((bucket, index) => {
      const [before, after] = [all[index - 1] || bucket, all[index + 1] || bucket];
      return after.time[0] >= x[0] && before.time[1] <= x[1];
    });
    // The clocks' plots take room from the others, so they come before anything is drawn.
    const clocks = this.showClocks();
    for (const panel of clocks) panel.drawValues(buckets, x);
    this.delay.drawValues(buckets, x, this.rightScale);
    const hasBand = buckets.some(({ nodes }) => nodes.some((node) => node.standard_error > 0));
    setText("#delay small", `${this.units}${hasBand ? "; shaded: ±2 standard errors" : ""}`);
    this.amplitude.drawValues(buckets, x);
    this.errors.drawErrors(buckets, x, this.setup.tolerance);
    this.drawLocks(buckets, x);

    const { cursor, anchor } = zoom;
    const pointed = buckets.find((bucket) => cursor !== null && bucket.time[1] >= cursor);
    const read = pointed || buckets[buckets.length - 1];
    for (const panel of [this.delay, ...clocks, this.amplitude, this.errors]) {
      const { plot } = panel;
      panel.read(read);
      this.mark(plot, panel === this.delay);
      if (cursor !== null) plot.rule(cursor, { color: "text", alpha: 0.6 });
      if (cursor !== null && anchor !== null) {
        const width = Math.abs(plot.x(cursor) - plot.x(anchor));
        plot.rule((anchor + cursor) / 2, { color: "text", alpha: 0.12, width });
      }
    }
    setText("#cursor", read ? `values at t = ${brief(read.time[1], 5)}` : "no rows yet");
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
   * @param {Bucket[]} buckets
   * @param {Pair} x
   */
  drawLocks(buckets, x) {
    const { locks: plot } = this;
    plot.clear();
    plot.axes = { x, y: [0, 1] };
    /** @param {number} time */
    const pixel = (time) => plot.x(Math.min(Math.max(time, x[0]), x[1]));
    for (const node of [0, 1]) {
      const middle = (plot.height * (1 + 2 * node)) / 4;
      plot.text(`node ${node + 1}`, plot.margins.left - 6, middle, "right");
      // Locked lies lowest, so that the briefest moment of anything else shows. It is also the
      // thinnest, so that colour is not all that tells it from lost.
      for (const bit of [1, 0, 2, 3, 4]) {
        const height = LOCKS[bit] === "locked" ? 3 : 9;
        const context = plot.trace([], { color: LOCKS[bit] });
        buckets.forEach((bucket, index) => {
          if (!(bucket.nodes[node].locks & (1 << bit))) return;
          const next = buckets[index + 1];
          const from = Math.floor(pixel(bucket.time[0]));
          const to = Math.ceil(pixel(next ? next.time[0] : x[1]));
          context.rect(from, middle - height / 2, to - from, height);
        });
        context.fill();
      }
    }
  }

  /**
   * @param {Plot} plot
   * @param {boolean} withNumbers
   */
  mark(plot, withNumbers) {
    const [from, to] = plot.axes.x;
    let free = 0;
    for (const { number, time } of this.events.filter((it) => from <= it.time && it.time <= to)) {
      plot.rule(time, { color: "event", dash: [2, 3] });
      const [x, { top }] = [plot.x(time), plot.margins];
      if (!withNumbers || x < free) continue;
      const width = plot.context.measureText(String(number)).width + 8;
      plot.usePen({ color: "event" }).fillRect(x, top, width, 14);
      plot.text(String(number), x + 4, top + 8, "left", "screen");
      free = x + width;
    }
  }
}

/**
 * An entry of the list of events, with the number that marks it on the plot.
 * @param {RunEvent} event
 */
export function eventItem({ number, time, description }) {
  const when = make("span", "when", `t = ${plain(time, 9)}`);
  return make("li", "", make("span", "flag", String(number)), when, make("code", "", description));
}
