// Numbers for reading, and where an axis puts them.

/**
 * A number with so many significant digits.
 * @param {number} value
 */
export function brief(value, digits = 4) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-3 || size >= 1e9) return value.toExponential(Math.min(digits - 1, 2));
  return size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
}

/**
 * The same, without zeros that add nothing.
 * @param {number} value
 */
export function plain(value, digits = 6) {
  return String(Number(brief(value, digits)));
}

/**
 * A count of bits or bytes in its largest power of a thousand, and that power's prefix.
 * @param {number} count
 * @returns {[number, string]}
 */
export function prefixed(count) {
  const thousands = Math.min(Math.max(Math.floor(Math.log10(count) / 3), 0), 4);
  return [count / 1000 ** thousands, ["", "k", "M", "G", "T"][thousands]];
}

/**
 * The unit in which ranges of this size read best, and the metres in one.
 * @param {number} metres
 * @returns {[string, number]}
 */
export function rangeUnit(metres) {
  return metres < 1e4 ? ["m", 1] : ["km", 1000];
}

/**
 * The least and the greatest of some values.
 * @param {number[]} values
 * @returns {Pair}
 */
export function extent(values) {
  if (values.length === 0) return [0, 1];
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/**
 * A range with a margin around it, wide enough not to magnify rounding errors.
 * @param {Pair} range
 * @returns {Pair}
 */
export function padded([low, high]) {
  const size = Math.max(Math.abs(low), Math.abs(high)) || 1;
  const margin = high === low ? size / 10 : Math.max((high - low) / 12, size * 1e-5);
  return [low - margin, high + margin];
}

/** @typedef {{ value: number, label: string }} Tick */

/**
 * At most about `count` round numbers within a range.
 * @param {Pair} range
 * @param {number} count
 * @returns {Tick[]}
 */
export function linearTicks([low, high], count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((digit) => digit * power * 1.2 >= rough) || 10);
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  // One mark gives no scale.
  if (length < 2 && count < 8) return linearTicks([low, high], count + 1);
  return Array.from({ length }, (_, index) => {
    const value = (first + index) * step;
    const scientific = Number(value.toPrecision(7)).toExponential();
    return { value, label: decimals > 7 || step >= 1e7 ? scientific : value.toFixed(decimals) };
  });
}

/**
 * At most `count` powers of ten within a range.
 * @param {Pair} range
 * @param {number} count
 * @returns {Tick[]}
 */
export function logTicks(range, count) {
  const [low, high] = range.map(Math.log10);
  const stride = Math.ceil((high - low) / Math.max(count, 2));
  const ticks = [];
  for (let power = Math.ceil(low / stride - 1e-9) * stride; power <= high + 1e-9; power += stride) {
    const raised = String(power).replace(/./g, (it) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(it)] || "⁻");
    ticks.push({ value: 10 ** power, label: power === 0 ? "1" : `10${raised}` });
  }
  return ticks;
}
