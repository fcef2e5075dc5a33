import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import { type Key, formatKey } from "../tensordict/key.js";
import { type Shape, formatShape, sizeOf } from "../tensordict/shape.js";
import { Tensor, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { ModulePass } from "./module-pass.js";
import { AS_STORED, alongTime, statePath } from "./module-time.js";
import { type KeyedModule, Module, keySchema, liveOutput, normalKeys, tensorsAt } from "./module.js";
import type { Network, Recurrence } from "./network.js";
import type { Parameters } from "./parameters.js";

const networkOptions = z.strictObject({
  inKeys: z.array(keySchema).min(1).readonly(),
  outKey: keySchema,
  outShape: z.array(count).readonly().optional(),
});

/** `outShape` is that of one row of outputs: by default `[network.outputSize]`, and `[]` for a single number. */
export type NetworkModuleOptions = z.input<typeof networkOptions>;

/** The columns of a network's inputs that one tensor fills. */
interface Columns {
  readonly tensor: Tensor;
  readonly start: number;
  readonly width: number;
}

/** A network whose inputs are the rows of its in keys, flattened and laid end to end as float32. */
export class NetworkModule extends Module {
  readonly inKeys: readonly Key[];
  readonly outKeys: readonly Key[];
  readonly parameters: readonly Parameters[];
  /** @internal */
  readonly name = "NetworkModule";
  private readonly outShape: Shape;

  constructor(
    readonly network: Network,
    options: NetworkModuleOptions,
  ) {
    super();
    if (typeof (network as Partial<Network> | undefined)?.forward !== "function") {
      throw new InputError(`${this.name}: needs a network, but got ${show(network)}. Use await createNetwork(model).`);
    }
    const { inKeys, outKey, outShape = [network.outputSize] } = parseOptions(this.name, networkOptions, options);
    if (sizeOf(outShape) !== network.outputSize) {
      throw new InputError(
        `${this.name}: "outShape" must hold the network's ${network.outputSize} outputs, but got ${formatShape(outShape)}.`,
      );
    }
    this.inKeys = inKeys.flatMap((key) => normalKeys([key]));
    this.outKeys = normalKeys([outKey]);
    this.outShape = outShape;
    this.parameters = [network.parameters];
  }

  /** @internal */
  attach(context: PolicyContext, bound: KeyedModule[]): Act {
    const { network } = this;
    const { inputSize, outputSize } = network;
    const { td, where } = context;
    const columns = this.columnsOf(td, where);
    const inputs = new Float32Array(td.batchSize[0] * inputSize);
    const output = liveOutput(context, this.outKeys[0], zeros([...td.batchSize, ...this.outShape]));
    const outputs = new Float32Array(output.data.length);
    const memory = network.stateSize > 0 ? this.memoryIn(context) : undefined;
    bound.push(this);
    return (copies) => {
      join(columns, inputs, inputSize);
      network.forward(inputs, outputs, memory?.recurrence);
      for (const i of copies) copyRow(outputs, output.data as Float32Array, i, outputSize);
      memory?.advance(copies);
    };
  }

  /** @internal */
  run(pass: ModulePass): void {
    const { network } = this;
    const { inputSize, outputSize, stateSize } = network;
    const { td, where, rows } = pass;
    const [outKey] = this.outKeys;
    const columns = this.columnsOf(td, where);
    const order = stateSize > 0 ? alongTime(td, outKey, stateSize, where) : AS_STORED;
    const { recurrence } = order;
    const joined = new Float32Array(rows * inputSize);
    join(columns, joined, inputSize);
    const inputs = order.toNetwork(joined);
    const outputs = new Float32Array(rows * outputSize);
    const nextState = new Float32Array(rows * stateSize);
    if (rows > 0) network.forward(inputs, outputs, recurrence && { ...recurrence, nextState });
    const stored = (data: Float32Array, shape: Shape): Tensor =>
      new Tensor(order.toBatch(data), [...td.batchSize, ...shape], "float32");
    if (recurrence) td.set(["next", ...statePath(outKey)], stored(nextState, [stateSize]));

    const tensors = columns.map(({ tensor }) => tensor);
    pass.write(outKey, stored(outputs, this.outShape), tensors, (outputGradient, gradientOf) => {
      if (rows === 0) return;
      // A network remembers only its latest pass, and anyone may have used it since.
      network.forward(inputs, new Float32Array(outputs.length), recurrence);
      const inputGradient = tensors.some(gradientOf) ? new Float32Array(inputs.length) : undefined;
      network.backward(order.toNetwork(outputGradient), inputGradient);
      const found = inputGradient && order.toBatch(inputGradient);
      for (const part of columns) {
        const sum = gradientOf(part.tensor);
        if (sum && found) addColumns(part, found, inputSize, sum);
      }
    });
  }

  /** Each copy's state, which is recorded before it moves on, as a batch may begin within an episode. */
  private memoryIn({ td, where, state: states }: PolicyContext): { recurrence: Recurrence; advance: Act } {
    const { stateSize } = this.network;
    const [outKey] = this.outKeys;
    const path = statePath(outKey);
    if (td.has(path)) {
      throw new InputError(`${where}: two recurrent networks write ${formatKey(outKey)}. Give each its own "outKey".`);
    }
    const { data: state, shape } = states.take(path.join("/"), [stateSize]);
    const recorded = td.set(path, zeros(shape)).get(path, "float32").data;
    const nextState = new Float32Array(state.length);
    return {
      recurrence: { state, nextState },
      advance(copies) {
        for (const i of copies) {
          copyRow(state, recorded, i, stateSize);
          copyRow(nextState, state, i, stateSize);
        }
      },
    };
  }

  private columnsOf(td: TensorDict, where: string): Columns[] {
    let total = 0;
    const columns = this.inKeys
      .flatMap((key) => tensorsAt(td, key, where))
      .map((tensor) => {
        const width = sizeOf(tensor.shape.slice(td.batchSize.length));
        return { tensor, width, start: (total += width) - width };
      });
    if (total === this.network.inputSize) return columns;
    throw new InputError(
      `${where}: the network for ${formatKey(this.outKeys[0])} takes rows of ${this.network.inputSize} values, but ` +
        `${this.inKeys.map(formatKey).join(", ")} of a batch of size ${formatShape(td.batchSize)} give ${total}.`,
    );
  }
}

function join(columns: readonly Columns[], inputs: Float32Array, size: number): void {
  for (const { tensor, start, width } of columns) {
    const { data } = tensor;
    if (width === size) inputs.set(data);
    else
      for (let at = 0, to = start; at < data.length; to += size)
        for (let k = 0; k < width; k++) inputs[to + k] = data[at++];
  }
}

function addColumns({ start, width }: Columns, rows: Float32Array, size: number, sum: Float32Array): void {
  for (let at = 0, from = start; at < sum.length; from += size)
    for (let k = 0; k < width; k++) sum[at++] += rows[from + k];
}

function copyRow(from: Float32Array, to: Float32Array, row: number, size: number): void {
  for (let at = row * size; at < (row + 1) * size; at++) to[at] = from[at];
}
