// The strip that shows each node's lock against time, and where that lock was wrong.

import { find, make } from "dom.js";
import { Plot } from "plot.js";

/** In the order of a bucket's bits. Only the truth can show the last. */
const STATES = ["acquiring", "locked", "holding", "lost", "absent", "wrong"];

/** Locked lies lowest, so that the briefest moment of anything else shows. */
const LAYERS = ["locked", "acquiring", "holding", "lost", "absent", "wrong"];

/** Colour is not all that tells these from lost. */
const HEIGHTS = new Map([["locked", 3], ["wrong", 12]]);

/**
 * Whether a node was in a state in any of a bucket's rows.
 * @param {NodeBucket} node
 * @param {string} state
 */
export function wasIn(node, state) {
  return (node.locks & (1 << STATES.indexOf(state))) !== 0;
}

export class LockStrip {
  /** @param {import("plot.js").Margins} margins */
  constructor(margins) {
    const canvas = find("#locks canvas", HTMLCanvasElement);
    this.plot = new Plot(canvas, { ...margins, top: 0, bottom: 0 });
    find("#locks .legend", HTMLElement).append(...STATES.map((state) => {
      const swatch = make("i", state === "locked" ? "" : "block");
      swatch.style.color = `var(--${state})`;
      return make("span", "key", swatch, state === "wrong" ? "locked and wrong" : state);
    }));
  }

  /**
   * @param {Bucket[]} buckets
   * @param {Pair} x
   */
  draw(buckets, x) {
    const { plot } = this;
    plot.clear();
    plot.axes = { x, y: [0, 1] };
    /** @param {number} time */
    const pixel = (time) => plot.x(Math.min(Math.max(time, x[0]), x[1]));
    for (const node of [0, 1]) {
      const middle = (plot.height * (1 + 2 * node)) / 4;
      plot.text(`node ${node + 1}`, plot.margins.left - 6, middle, "right");
      for (const state of LAYERS) {
        const height = HEIGHTS.get(state) || 8;
        const context = plot.trace([], { color: state });
        buckets.forEach((bucket, index) => {
          if (!wasIn(bucket.nodes[node], state)) return;
          const next = buckets[index + 1];
          const from = Math.floor(pixel(bucket.time[0]));
          const to = Math.ceil(pixel(next ? next.time[0] : x[1]));
          context.rect(from, middle - height / 2, to - from, height);
        });
        context.fill();
      }
    }
  }
}
