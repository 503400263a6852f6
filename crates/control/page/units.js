// Times in the user's units. The data are in time units, and only this file knows their length.

import { brief, plain } from "numbers.js";

/**
 * How an axis or a field shows times.
 * @typedef {object} Unit
 * @property {number} scale what the data are multiplied by
 * @property {string} name empty for plain time units
 */

/** @type {Unit} */
const TIME_UNITS = { scale: 1, name: "" };

/** Less than a femtosecond is a rounding error. */
const LEAST_SECONDS = 1e-15;

/** The seconds in a time unit, or 0 if the run has no physical time. */
let unitSeconds = 0;

/** @param {Setup} setup */
export function useUnitsOf(setup) {
  unitSeconds = setup.is_physical ? setup.time_unit_seconds : 0;
}

export function isPhysical() {
  return unitSeconds > 0;
}

/**
 * A physical time in time units.
 * @param {number} seconds
 */
export function fromSeconds(seconds) {
  return seconds / (unitSeconds || 1);
}

/**
 * The unit in which a time of this size reads best.
 * @param {number} time
 * @returns {Unit}
 */
export function unitFor(time) {
  if (!isPhysical()) return TIME_UNITS;
  // A time that is a whole unit but for rounding keeps that unit.
  const decades = Math.log10(Math.abs(time) * unitSeconds) + 1e-9;
  const thousands = Math.min(Math.max(Math.ceil(-decades / 3), 0), 4);
  const name = ["s", "ms", "µs", "ns", "ps"][thousands];
  return { scale: unitSeconds * 1000 ** thousands, name };
}

/**
 * A time to so many significant digits, which keeps its width as it changes.
 * @param {number} time
 */
export function showTime(time, digits = 4, spell = brief) {
  if (!isPhysical()) return spell(time, digits);
  if (Math.abs(time * unitSeconds) < LEAST_SECONDS) return "0\u00a0s";
  const { scale, name } = unitFor(time);
  return `${spell(time * scale, digits)}\u00a0${name}`;
}

/**
 * A time that stands still, without zeros that add nothing.
 * @param {number} time
 */
export function showMoment(time) {
  return showTime(time, isPhysical() ? 6 : 9, plain);
}

/**
 * An error, of which only the size matters.
 * @param {number} time
 */
export function showError(time) {
  return isPhysical() ? showTime(time, 2) : time.toExponential(1);
}

/**
 * An axis that labels each mark with the unit that suits its whole range.
 * @param {Pair} range
 * @returns {import("plot.js").Labels}
 */
export function timeAxis([from, to]) {
  const { scale, name } = unitFor(Math.max(Math.abs(from), Math.abs(to)));
  return { scale, suffix: name && ` ${name}` };
}

/**
 * A logarithmic axis, which labels each decade with its own unit.
 * @returns {import("plot.js").Labels}
 */
export function timeDecades() {
  return isPhysical() ? { scale: unitSeconds, spell: showMoment } : { scale: 1 };
}

/**
 * The round time that is nearest to `time`.
 * @param {number} time
 */
export function nearestDecade(time) {
  return fromSeconds(10 ** Math.round(Math.log10(time / fromSeconds(1))));
}
