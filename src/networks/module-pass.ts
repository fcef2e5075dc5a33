import { InputError } from "../checks/errors.js";
import { allCopies } from "../envs/copies.js";
import { PolicyState } from "../envs/policy-state.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import type { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import { type Key, formatKey } from "../tensordict/key.js";
import { sameShape, sizeOf } from "../tensordict/shape.js";
import { type Tensor, describe } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** Adds to the gradients of those inputs of a network that `gradientOf` has an array for. */
export type Backward = (outputGradient: Float32Array, gradientOf: (input: Tensor) => Float32Array | undefined) => void;

/** One `apply` of a module: the batch as it grows, and the record that gradients go back through. */
export class ModulePass {
  readonly rows: number;
  /** The tensors that depend on weights, in the order made. Tensors, not keys, as a key may be written twice. */
  private readonly made = new Map<Tensor, { inputs: readonly Tensor[]; backward?: Backward; key: Key }>();
  private streams: Streams | undefined;

  constructor(
    readonly td: TensorDict,
    readonly where: string,
    private readonly greedy: boolean,
    private readonly makeStreams: (rows: number) => Streams,
    public actionSpec: Spec | undefined,
  ) {
    this.rows = sizeOf(td.batchSize);
  }

  /** Sets an output. Without `backward`, gradients cannot pass through it. */
  write(key: Key, output: Tensor, inputs: readonly Tensor[], backward?: Backward): void {
    this.td.set(key, output);
    if (backward || inputs.some((input) => this.made.has(input))) this.made.set(output, { inputs, backward, key });
  }

  /** Runs a policy module as if each row were a copy at the start of its episode. */
  act(outKeys: readonly Key[], inputs: readonly Tensor[], bind: (context: PolicyContext) => Act): void {
    const { td, rows, where, greedy } = this;
    const flat = td.reshape([rows]).exclude();
    // It may write these in place, and they belong to the caller or to an earlier module.
    for (const key of outKeys) if (flat.has(key)) flat.set(key, flat.get(key).clone());
    const streams = (): Streams => (this.streams ??= this.makeStreams(rows));
    const actionSpec = (): Spec => {
      if (this.actionSpec) return this.actionSpec;
      throw new InputError(`${where}: a module needs the action's spec. Call apply(td, { actionSpec }).`);
    };
    bind({
      where,
      td: flat,
      greedy,
      state: new PolicyState(rows),
      groups: [],
      get random() {
        return streams();
      },
      get actionSpec() {
        return actionSpec();
      },
    })(allCopies(rows));
    for (const [path, leaf] of flat.select(...outKeys).leaves()) {
      this.write(path, leaf.reshape([...td.batchSize, ...leaf.shape.slice(1)]), inputs);
    }
  }

  backward(where: string, given: TensorDict): void {
    const sums = new Map<Tensor, Float32Array>();
    for (const [path, gradient] of given.leaves()) {
      const output = this.td.has(path) ? this.td.get(path) : undefined;
      if (!output || !this.made.has(output)) {
        const keys = [...this.made.values()].filter(({ backward }) => backward).map(({ key }) => formatKey(key));
        throw new InputError(
          `${where}: no network made ${formatKey(path)}. Networks made: ${keys.join(", ") || "none"}.`,
        );
      }
      if (gradient.dtype !== "float32" || !sameShape(gradient.shape, output.shape)) {
        throw new InputError(
          `${where}: the gradient of ${formatKey(path)} must be ${describe(output)}, but got ${describe(gradient)}.`,
        );
      }
      sums.set(output, new Float32Array(gradient.data));
    }
    // The whole way is checked first, so that a refusal adds to no gradient.
    const steps: [Backward, Float32Array][] = [];
    for (const [output, { inputs, backward, key }] of [...this.made].reverse()) {
      const sum = sums.get(output);
      if (!sum) continue;
      if (!backward) {
        throw new InputError(
          `${where}: gradients cannot go back through ${formatKey(key)}, which no network made. ` +
            "To treat it as data, select with it among the inKeys, and apply that selection to the result.",
        );
      }
      steps.push([backward, sum]);
      for (const input of inputs) {
        if (this.made.has(input) && !sums.has(input)) sums.set(input, new Float32Array(input.data.length));
      }
    }
    for (const [backward, sum] of steps) backward(sum, (input) => sums.get(input));
  }
}
