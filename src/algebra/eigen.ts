const MOST_SWEEPS = 60;

/**
 * Diagonalises a symmetric n by n matrix in place, by Jacobi's rotations, and allocates nothing. Its diagonal then holds
 * the eigenvalues, in no order, and column k of `vectors` the unit eigenvector of the kth.
 */
export function diagonalize(matrix: Float64Array, vectors: Float64Array, n: number): void {
  vectors.fill(0);
  for (let k = 0; k < n; k++) vectors[k * n + k] = 1;
  for (let sweep = 0, hasTurned = true; hasTurned && sweep < MOST_SWEEPS; sweep++) {
    hasTurned = false;
    for (let p = 0; p < n; p++) {
      for (let q = p + 1; q < n; q++) {
        const off = matrix[p * n + q];
        const first = matrix[p * n + p];
        const second = matrix[q * n + q];
        if (Math.abs(off) <= Number.EPSILON * Math.sqrt(Math.abs(first * second))) continue;
        hasTurned = true;
        // The smaller of the two angles that make this element zero.
        const cotangent = (second - first) / (2 * off);
        const tangent = (cotangent < 0 ? -1 : 1) / (Math.abs(cotangent) + Math.sqrt(cotangent * cotangent + 1));
        const cos = 1 / Math.sqrt(tangent * tangent + 1);
        const sin = tangent * cos;
        rotate(matrix, p, q, n, n, cos, sin);
        rotate(matrix, p * n, q * n, 1, n, cos, sin);
        rotate(vectors, p, q, n, n, cos, sin);
        matrix[p * n + q] = matrix[q * n + p] = 0;
      }
    }
  }
}

/** Turns two rows or columns, which start at `a` and `b`, in their plane. */
function rotate(values: Float64Array, a: number, b: number, step: number, n: number, cos: number, sin: number): void {
  for (let at = 0; at < n * step; at += step) {
    const x = values[a + at];
    const y = values[b + at];
    values[a + at] = cos * x - sin * y;
    values[b + at] = sin * x + cos * y;
  }
}
