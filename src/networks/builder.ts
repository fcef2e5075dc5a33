import type { LayersModel, SymbolicTensor, layers } from "@tensorflow/tfjs-layers";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, seed } from "../checks/options.js";
import { Streams } from "../random/streams.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";
import { orthogonal } from "./orthogonal.js";
import { type Tfjs, loadTfjs } from "./tfjs.js";

export const activationName = z.enum(["tanh", "relu"]);

/** The options that `mlp` and `convNet` have in common, with the same defaults. */
export const builderOptions = {
  outputs: count,
  outputGain: z.number().min(0).default(1),
  layerNorm: z.boolean().default(false),
  dueling: z.boolean().default(false),
  withValue: z.boolean().default(false),
  headLayers: z.int().min(0).optional(),
  seed: seed.default(0),
};

export interface ConvolutionDesign {
  readonly filters: number;
  readonly kernelSize: [number, number];
  readonly strides: [number, number];
  readonly padding: "valid" | "same";
  readonly poolSize?: [number, number];
}

/** Convolutions, if any, then hidden dense layers, then one or two heads. */
export interface Design extends z.output<z.ZodObject<typeof builderOptions>> {
  readonly inputShape: Shape;
  readonly convolutions?: readonly ConvolutionDesign[];
  /** How many values reach the first dense layer. */
  readonly features: number;
  readonly hidden: readonly number[];
  readonly activation: z.output<typeof activationName>;
}

/** With gradients and moments, this many weights fill an arena. */
const MOST_WEIGHTS = 100_000_000;
/** torch's. The 1e-3 of tfjs is not small beside the variance of a layer with small inputs. */
const NORM_EPSILON = 1e-5;

/** A model of plain tfjs layers, with zero biases and orthogonal weights. Without branches it is a Sequential. */
export async function buildModel(where: string, design: Design): Promise<LayersModel> {
  const { inputShape, convolutions, hidden, outputs, outputGain, dueling, withValue } = design;
  const shared = hidden.length - headLayersOf(where, design);
  const branches = dueling || shared < hidden.length;
  checkSize(where, design, branches ? shared : undefined);
  const tfjs = await loadTfjs();
  const tf = tfjs.layers;
  const maker = new LayerMaker(tfjs, design);
  const trunk = [...(convolutions ? maker.convolutions(convolutions) : []), ...maker.hidden(hidden.slice(0, shared))];
  if (!branches) {
    const last = maker.output({ units: outputs, gain: outputGain }, ...(withValue ? [{ units: 1, gain: 1 }] : []));
    return maker.initialise(() => tf.sequential({ layers: [...trunk, last] }));
  }
  const head = (units: number, gain: number) => [...maker.hidden(hidden.slice(shared)), maker.output({ units, gain })];
  return maker.initialise(() => {
    const input = tf.input({ shape: [...inputShape] });
    const features = through(trunk, input);
    const both = [through(head(outputs, outputGain), features), through(head(1, 1), features)];
    if (withValue) return tf.model({ inputs: input, outputs: tf.layers.concatenate().apply(both) as SymbolicTensor });
    // Q = A + V - mean A. tfjs has no layer that subtracts, and takes a mean only by pooling.
    const mean = [tf.layers.reshape({ targetShape: [outputs, 1] }), tf.layers.globalAveragePooling1d()];
    const lessMean = through([...mean, tf.layers.rescaling({ scale: -1 })], both[0]);
    return tf.model({ inputs: input, outputs: tf.layers.add().apply([...both, lessMean]) as SymbolicTensor });
  });
}

function through(chain: readonly layers.Layer[], input: SymbolicTensor): SymbolicTensor {
  return chain.reduce((x, layer) => layer.apply(x) as SymbolicTensor, input);
}

function headLayersOf(where: string, { hidden, dueling, withValue, headLayers }: Design): number {
  if (dueling && withValue) {
    throw new InputError(`${where}: "dueling" gives action values, and "withValue" an actor and a critic. Choose one.`);
  }
  if (headLayers === undefined) return dueling ? Math.min(1, hidden.length) : 0;
  if (headLayers > 0 && !dueling && !withValue) {
    throw new InputError(`${where}: "headLayers" needs two heads. Set "dueling" or "withValue", or leave it out.`);
  }
  if (headLayers > hidden.length) {
    throw new InputError(
      `${where}: "headLayers" counts layers of "hidden", so it must be at most ${hidden.length}, but got ${headLayers}.`,
    );
  }
  return headLayers;
}

/** `fork` is the number of hidden layers before the model branches, if it does. */
function checkSize(where: string, design: Design, fork = Infinity): void {
  const sizes = [design.features, ...design.hidden, design.outputs];
  let total = 0;
  let channels = design.inputShape[2];
  for (const { kernelSize, filters } of design.convolutions ?? []) {
    total += sizeOf(kernelSize) * channels * filters;
    channels = filters;
  }
  for (const [i, units] of sizes.slice(1).entries()) {
    total += sizes[i] * units * (i >= fork && i < design.hidden.length ? 2 : 1);
  }
  if (total <= MOST_WEIGHTS) return;
  const remedy = design.convolutions ? 'Make "hidden" smaller, or the strides longer.' : 'Make "hidden" smaller.';
  throw new InputError(
    `${where}: layers of ${sizes.join(", ")} units have ${total} weights, but the limit is ${MOST_WEIGHTS}. ${remedy}`,
  );
}

/** Columns of a kernel that start orthogonal to each other. */
interface Columns {
  readonly units: number;
  readonly gain: number;
}

/** Makes layers, and gives them their first weights once a model has built them. */
class LayerMaker {
  private readonly tf: Tfjs["layers"]["layers"];
  private readonly kernels = new Map<layers.Layer, readonly Columns[]>();

  constructor(
    private readonly tfjs: Tfjs,
    private readonly design: Design,
  ) {
    this.tf = tfjs.layers.layers;
  }

  convolutions(convolutions: readonly ConvolutionDesign[]): layers.Layer[] {
    const made = convolutions.flatMap(({ poolSize, ...convolution }) => [
      ...this.activated(convolution.filters, (options) => this.tf.conv2d({ ...convolution, ...options })),
      ...(poolSize ? [this.tf.maxPooling2d({ poolSize })] : []),
    ]);
    return [...made, this.tf.flatten()];
  }

  hidden(widths: readonly number[]): layers.Layer[] {
    return widths.flatMap((units) => this.activated(units, (options) => this.tf.dense({ units, ...options })));
  }

  output(...columns: Columns[]): layers.Layer {
    const layer = this.tf.dense({ units: columns.reduce((sum, { units }) => sum + units, 0), ...this.common() });
    this.kernels.set(layer, columns);
    return layer;
  }

  async initialise(assemble: () => LayersModel): Promise<LayersModel> {
    const { core } = this.tfjs;
    const made: LayersModel[] = [];
    core.tidy(() => void made.push(assemble()));
    let stream = 0;
    for (const [{ weights }, columns] of this.kernels) {
      const { shape, size } = weights[0].read();
      const inputs = size / shape[shape.length - 1];
      const blocks: Float32Array[] = [];
      for (const { units, gain } of columns) {
        blocks.push(await orthogonal(inputs, units, gain, new Streams(this.design.seed, `weights/${stream++}`)));
      }
      core.tidy(() => {
        const matrices = blocks.map((block, i) => core.tensor(block, [inputs, columns[i].units]));
        weights[0].write(core.reshape(core.concat(matrices, 1), shape));
      });
    }
    return made[0];
  }

  private activated(
    units: number,
    make: (options: { activation: Design["activation"] | "linear" }) => layers.Layer,
  ): layers.Layer[] {
    const { activation, layerNorm } = this.design;
    const layer = make({ activation: layerNorm ? "linear" : activation, ...this.common() });
    this.kernels.set(layer, [{ units, gain: Math.SQRT2 }]);
    if (!layerNorm) return [layer];
    return [layer, this.tf.layerNormalization({ epsilon: NORM_EPSILON }), this.tf.activation({ activation })];
  }

  private common(): { kernelInitializer: "zeros"; inputShape?: number[] } {
    const isFirst = this.kernels.size === 0;
    return { kernelInitializer: "zeros", inputShape: isFirst ? [...this.design.inputShape] : undefined };
  }
}
