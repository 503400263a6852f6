// The paths that each rake has found, as stems over the true ones.

import { find, setText } from "dom.js";
import { extent, padded } from "numbers.js";
import { Plot } from "plot.js";
import { showMoment, timeAxis } from "units.js";

/** @param {(Paths | null)[]} lists by node */
export function drawPaths(lists) {
  const all = lists.flatMap((list) => (list ? [...list.found, ...list.truth] : []));
  if (all.length === 0) return;
  const [first, last] = extent(all.map((path) => path.round_trip));
  // Both plots have the same axes, and a lone path has some room around it.
  const x = padded([first, Math.max(last, first + 1)]);
  const y = padded(extent([0, ...all.map((path) => path.gain)]));

  find("#paths", HTMLElement).hidden = false;
  lists.forEach((list, index) => {
    const figure = find(`#paths${index + 1}`, HTMLElement);
    figure.hidden = list === null;
    if (!list) return;
    const caption = `gain against round trip, at t = ${showMoment(list.time)}`;
    setText(find("small", HTMLElement, figure), caption);
    const margins = { left: 40, right: 6, top: 5, bottom: 20 };
    const plot = new Plot(find("canvas", HTMLCanvasElement, figure), margins);
    plot.clear();
    plot.frame({ x, y, bottom: timeAxis(x) });
    for (const { round_trip: at, gain } of list.truth) {
      plot.line([[at, 0], [at, gain]], { color: "truth", width: 5 });
    }
    const pen = { color: `node${index + 1}` };
    for (const { round_trip: at, gain } of list.found) {
      plot.line([[at, 0], [at, gain]], pen);
      plot.dot([at, gain], pen, 2.5);
    }
  });
}
