// The paths that each rake has found, as stems over the true ones.

import { find, setText } from "dom.js";
import { extent, padded, plain, timeUnit } from "numbers.js";
import { Plot } from "plot.js";

/**
 * @param {(Paths | null)[]} lists by node
 * @param {number} seconds in a time unit
 */
export function drawPaths(lists, seconds) {
  const all = lists.flatMap((list) => (list ? [...list.found, ...list.truth] : []));
  if (all.length === 0) return;
  const [first, last] = extent(all.map((path) => path.round_trip));
  const [unit, perSecond] = timeUnit(first * seconds);
  const [name, scale] = seconds === 1 ? ["time units", 1] : [unit, seconds * perSecond];
  // Both plots have the same axes, and a lone path has some room around it.
  const x = padded([scale * first, scale * Math.max(last, first + 1)]);
  const y = padded(extent([0, ...all.map((path) => path.gain)]));

  find("#paths", HTMLElement).hidden = false;
  lists.forEach((list, index) => {
    const figure = find(`#paths${index + 1}`, HTMLElement);
    figure.hidden = list === null;
    if (!list) return;
    const caption = `gain against round trip in ${name}, at t = ${plain(list.time)}`;
    setText(find("small", HTMLElement, figure), caption);
    const margins = { left: 40, right: 6, top: 5, bottom: 20 };
    const plot = new Plot(find("canvas", HTMLCanvasElement, figure), margins);
    plot.clear();
    plot.frame({ x, y });
    for (const { round_trip: at, gain } of list.truth) {
      plot.line([[scale * at, 0], [scale * at, gain]], { color: "truth", width: 5 });
    }
    const pen = { color: `node${index + 1}` };
    for (const { round_trip: at, gain } of list.found) {
      plot.line([[scale * at, 0], [scale * at, gain]], pen);
      plot.dot([scale * at, gain], pen, 2.5);
    }
  });
}
