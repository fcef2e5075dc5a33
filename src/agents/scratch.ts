/** Arrays that a learner reuses from batch to batch. New ones would pile up, as V8 frees them late. */
export class Scratch {
  private readonly arrays = new Map<string, Float32Array>();

  /** `length` values, with whatever the last use of `name` left in them. */
  take(name: string, length: number): Float32Array {
    let array = this.arrays.get(name);
    if (!array || array.length < length) this.arrays.set(name, (array = new Float32Array(length)));
    return array.length === length ? array : array.subarray(0, length);
  }
}
