/** Small sums on lists of numbers. */

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The index with the least cost, or -1. @param {number} count @param {(index: number) => number} cost */
export function least(count, cost) {
  let [best, lowest] = [-1, Infinity];
  for (let index = 0; index < count; index++) {
    const value = cost(index);
    if (value < lowest) [best, lowest] = [index, value];
  }
  return best;
}

/** @param {ArrayLike<number>} values @param {number} value */
export const nearest = (values, value) => least(values.length, (index) => Math.abs(values[index] - value));

/** The fractional index of a value among rising ones, held at the ends. @param {ArrayLike<number>} values @param {number} value */
export function positionIn(values, value) {
  let [low, high] = [0, values.length - 1];
  if (value <= values[low]) return low;
  if (value >= values[high]) return high;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle;
  }
  return low + (value - values[low]) / (values[high] - values[low]);
}

/** @param {ArrayLike<number>} values @param {number} position a fractional index */
export function valueAt(values, position) {
  const low = clamp(Math.floor(position), 0, values.length - 1);
  return values[low] + clamp(position - low, 0, 1) * (values[Math.min(low + 1, values.length - 1)] - values[low]);
}

/** Linear between points in rising order, and held beyond them. @param {number[][]} points */
export function through(points) {
  const [xs, ys] = [points.map((point) => point[0]), points.map((point) => point[1])];
  return (/** @type {number} */ x) => valueAt(ys, positionIn(xs, x));
}

/** The lowest and highest finite value. @param {Iterable<number>} values @returns {[number, number]} */
export function bounds(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

/** Round numbers from `from` to `to`, at most about `most`. @param {number} from @param {number} to @param {number} most */
export function roundNumbers(from, to, most, leastStep = 0) {
  const rough = Math.max(Math.abs(to - from) / Math.max(most, 1), leastStep);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const [first, last] = [Math.ceil(Math.min(from, to) / step), Math.floor(Math.max(from, to) / step)];
  return Array.from({ length: Math.max(last - first + 1, 0) }, (_, index) => (first + index) * step);
}

/** Rounded to the decimal place of `resolution`. @param {number} value @param {number} resolution */
export const rounded = (value, resolution) => Number(value.toFixed(clamp(Math.ceil(-Math.log10(resolution)), 0, 6)));
