import { ArenaPlan } from "../kernels/arena.js";
import { ACTIVATIONS, NONE } from "../kernels/kernels.js";
import type { Streams } from "../random/streams.js";

/** How many vectors are made orthogonal to the earlier ones in one matrix product. */
const BLOCK = 16;

/**
 * A uniformly random [rows, columns] matrix whose rows or columns, whichever are fewer, are orthogonal and of length
 * `gain` (Saxe et al., 2014). It is Gram-Schmidt on normal vectors, in blocks, so that the kernels do most of the work.
 */
export async function orthogonal(rows: number, columns: number, gain: number, random: Streams): Promise<Float32Array> {
  const count = Math.min(rows, columns);
  const length = Math.max(rows, columns);
  const plan = new ArenaPlan();
  const basis = plan.reserve(count * length);
  const overlaps = plan.reserve(BLOCK * count);
  const projections = plan.reserve(BLOCK * length);
  const { floats, kernels } = await plan.create();

  /** Takes from the `size` vectors at `first` their parts along the finished vectors from `since` to `first`. */
  const project = (first: number, size: number, since: number): void => {
    if (first === since) return;
    const [vectors, finished] = [basis + first * length, basis + since * length];
    kernels.denseInputGradient(overlaps, vectors, finished, size, first - since, length);
    kernels.dense(projections, overlaps, finished, NONE, size, first - since, length, ACTIVATIONS.linear);
    for (let i = 0; i < size * length; i++) floats[vectors + i] -= floats[projections + i];
  };
  const normalise = (vector: number): void => {
    const start = basis + vector * length;
    const scale = 1 / Math.sqrt(kernels.sumOfSquares(start, length));
    for (let i = start; i < start + length; i++) floats[i] *= scale;
  };

  for (let i = 0; i < count * length; i++) floats[basis + i] = random.normal(0);
  for (let first = 0; first < count; first += BLOCK) {
    const size = Math.min(BLOCK, count - first);
    // The second pass removes the rounding errors of the first, which grow as the space fills up.
    for (let pass = 0; pass < 2; pass++) {
      project(first, size, 0);
      for (let vector = first; vector < first + size; vector++) {
        project(vector, 1, first);
        normalise(vector);
      }
    }
  }

  const matrix = new Float32Array(rows * columns);
  const [vectorStride, valueStride] = rows <= columns ? [columns, 1] : [1, columns];
  for (let v = 0; v < count; v++) {
    for (let i = 0; i < length; i++) matrix[v * vectorStride + i * valueStride] = gain * floats[basis + v * length + i];
  }
  return matrix;
}
