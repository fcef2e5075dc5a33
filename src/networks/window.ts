/** Up to this many values, a loop is quicker than a call of `set`. */
const FEW = 16;

/** Makes no view, which would allocate, unless it takes a long part of `source`. */
export function copy(source: Float32Array, from: number, target: Float32Array, to: number, count: number): void {
  if (count > FEW) target.set(count === source.length ? source : source.subarray(from, from + count), to);
  else for (let i = 0; i < count; i++) target[to + i] = source[from + i];
}

/** An array in an arena, to copy from. It allocates only when the number of values changes. */
export class Window {
  private view: Float32Array;

  constructor(
    private readonly floats: Float32Array,
    private readonly offset: number,
  ) {
    this.view = floats.subarray(0, 0);
  }

  copyTo(target: Float32Array, to: number, count: number): void {
    const { floats, offset } = this;
    if (count <= FEW) {
      copy(floats, offset, target, to, count);
      return;
    }
    if (this.view.length !== count) this.view = floats.subarray(offset, offset + count);
    target.set(this.view, to);
  }
}
