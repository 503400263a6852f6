// Which part of the run's time is shown, chosen with a pointer or the keyboard.

/** The least share of the run that can be shown. */
const FINEST = 1e-9;

export class Zoom {
  /**
   * @param {HTMLElement} element
   * @param {import("plot.js").Plot} plot any plot within it, to turn pixels into times
   * @param {() => void} changed
   */
  constructor(element, plot, changed) {
    this.changed = changed;
    /** The last time that has data. */
    this.end = 0;
    /** The time units up to the end that are shown, unless a range is fixed. */
    this.span = Infinity;
    /** @type {Pair | null} */
    this.fixed = null;
    /** @type {number | null} the time under the pointer */
    this.cursor = null;
    /** @type {number | null} the time at which a drag began */
    this.anchor = null;

    for (const canvas of element.querySelectorAll("canvas")) {
      canvas.addEventListener("pointerdown", (event) => {
        if (event.button !== 0) return;
        canvas.setPointerCapture(event.pointerId);
        this.anchor = plot.under(event);
      });
      canvas.addEventListener("pointermove", (event) => {
        this.cursor = plot.under(event);
        changed();
      });
      canvas.addEventListener("pointerup", (event) => {
        const [anchor, time] = [this.anchor, plot.under(event)];
        this.anchor = null;
        if (anchor === null || Math.abs(plot.x(time) - plot.x(anchor)) < 5) return;
        this.fix(Math.min(anchor, time), Math.abs(time - anchor));
      });
      canvas.addEventListener("pointerleave", () => {
        this.cursor = this.anchor = null;
        changed();
      });
      canvas.addEventListener("dblclick", () => this.follow(Infinity));
    }
    element.addEventListener("keydown", (event) => this.press(event));
  }

  /** @returns {Pair} */
  range() {
    return this.fixed || [Math.max(this.end - this.span, 0), this.end || 1];
  }

  /** @returns {Record<string, string>} how far back the data must reach, as the run is asked */
  reach() {
    if (this.fixed) return { since: String(this.fixed[0]) };
    return Number.isFinite(this.span) ? { span: String(this.span) } : {};
  }

  /** @param {number} span */
  follow(span) {
    [this.span, this.fixed] = [span, null];
    this.changed();
  }

  /**
   * @param {number} start
   * @param {number} width
   */
  fix(start, width) {
    if (width >= this.end) {
      this.follow(Infinity);
    } else if (width >= this.end * FINEST) {
      const from = Math.min(Math.max(start, 0), this.end - width);
      this.fixed = [from, from + width];
      this.changed();
    }
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const [start, end] = this.range();
    const width = end - start;
    /** @param {number} factor */
    const scale = (factor) => {
      const scaled = Math.max(width * factor, this.end * FINEST);
      if (this.fixed) this.fix(start + (width - scaled) / 2, scaled);
      else this.follow(scaled < this.end ? scaled : Infinity);
    };
    /** @type {Record<string, () => void>} */
    const actions = {
      "+": () => scale(0.5),
      "=": () => scale(0.5),
      "-": () => scale(2),
      ArrowLeft: () => this.fix(start - width / 4, width),
      ArrowRight: () => this.fix(start + width / 4, width),
      Escape: () => this.follow(Infinity),
    };
    if (event.key in actions && !(event.ctrlKey || event.metaKey || event.altKey)) {
      event.preventDefault();
      actions[event.key]();
    }
  }
}
