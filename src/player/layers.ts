// What each of tfjs's layers computes. Settings are spelt as in model.json.
import { type Graph, type Node, type Unary, ensure, sizeOf, widthOf } from "./graph.js";

/** A layer, or one of its settings, that has no counterpart here. */
export class Unsupported extends Error {}

export interface LayerUse {
  readonly graph: Graph;
  readonly config: Readonly<Record<string, unknown>>;
  readonly inputs: readonly Node[];
  /** The last dimension's number, as the layer counts: after the batch's, and perhaps time's. */
  readonly lastAxis: number;
  readonly weight: (name: string) => Node;
  /** The next part of the recurrent state, and a function that takes its new value. */
  readonly recall: (size: number) => [Node, (next: Node) => void];
}

const PLAIN: Partial<Record<string, Unary>> = {
  relu: "Relu",
  tanh: "Tanh",
  sigmoid: "Sigmoid",
  elu: "Elu",
  softplus: "Softplus",
};

function activate(graph: Graph, name: unknown, x: Node): Node {
  const plain = Object.hasOwn(PLAIN, String(name)) && PLAIN[String(name)];
  if (plain) return graph.map(plain, x);
  switch (name) {
    case undefined:
    case "linear":
      return x;
    case "relu6":
      return graph.clip(x, 0, 6);
    case "swish":
      return graph.zip("Mul", x, graph.map("Sigmoid", x));
    case "hard_sigmoid":
      return graph.clip(graph.zip("Add", graph.zip("Mul", x, 0.2), 0.5), 0, 1);
    default:
      throw new Unsupported(`has the activation ${JSON.stringify(name)}`);
  }
}

function biased({ graph, config, weight }: LayerUse, x: Node): Node {
  return config.use_bias === false ? x : graph.zip("Add", x, weight("bias"));
}

function dense(use: LayerUse): Node {
  return biased(use, use.graph.matMul(use.inputs[0], use.weight("kernel")));
}

function scaled({ graph, config, weight }: LayerUse, x: Node): Node {
  const stretched = config.scale === false ? x : graph.zip("Mul", x, weight("gamma"));
  return config.center === false ? stretched : graph.zip("Add", stretched, weight("beta"));
}

/** How many dimensions a layer works on. They must be the last ones. */
function lastAxes({ config, lastAxis }: LayerUse): number {
  const axes = [config.axis ?? -1].flat().map((axis) => (Number(axis) < 0 ? Number(axis) + lastAxis + 1 : axis));
  if (axes.every((axis, k) => axis === lastAxis - axes.length + 1 + k)) return axes.length;
  throw new Unsupported("works on other axes than the last");
}

function slide(op: "Conv" | "MaxPool" | "AveragePool", { graph, config, inputs, weight }: LayerUse): Node {
  const pair = (setting: unknown): number[] => [setting, setting].flat().slice(0, 2).map(Number);
  if (pair(config.dilation_rate ?? 1).join() !== "1,1") throw new Unsupported("is dilated");
  if (config.padding !== "same" && config.padding !== "valid") throw new Unsupported("has an unusual padding");
  const [size, strides] = [config.kernel_size ?? config.pool_size, config.strides].map(pair);
  return graph.slide(
    op,
    inputs[0],
    size,
    strides,
    config.padding === "same",
    op === "Conv" ? weight("kernel") : undefined,
  );
}

function globalMean({ graph, inputs: [x] }: LayerUse): Node {
  return graph.reshape(graph.mean(x, 1, widthOf(x)), [widthOf(x)]);
}

function layerNorm(use: LayerUse): Node {
  const { graph, config, inputs } = use;
  const { shape } = inputs[0];
  const outer = sizeOf(shape.slice(0, -lastAxes(use)));
  const x = graph.reshape(inputs[0], [outer, sizeOf(shape) / outer]);
  const centred = graph.zip("Sub", x, graph.mean(x, outer, 1));
  const variance = graph.mean(graph.zip("Mul", centred, centred), outer, 1);
  const deviation = graph.map("Sqrt", graph.zip("Add", variance, Number(config.epsilon)));
  return scaled(use, graph.reshape(graph.zip("Div", centred, deviation), shape));
}

function batchNorm(use: LayerUse): Node {
  const { graph, config, inputs, weight } = use;
  const variance = weight("moving_variance");
  ensure(lastAxes(use) === 1 && variance.op === "Constant", "a normalisation has several axes");
  const deviation = graph.constant(variance.values.map((value) => Math.sqrt(value + Number(config.epsilon))));
  return scaled(use, graph.zip("Div", graph.zip("Sub", inputs[0], weight("moving_mean")), deviation));
}

function gru(use: LayerUse): Node {
  const { graph, config, weight, recall } = use;
  const units = Number(config.units);
  const [h, remember] = recall(units);
  const [fromInput, kernel] = [dense(use), weight("recurrent_kernel")];
  const sum = (gate: number, state: Node): Node => {
    const [own, columns] = [fromInput, kernel].map((whole) => graph.slice(whole, gate * units, units));
    return graph.zip("Add", own, graph.matMul(state, columns));
  };
  const [keep, reset] = [0, 1].map((gate) => activate(graph, config.recurrent_activation, sum(gate, h)));
  const fresh = activate(graph, config.activation, sum(2, graph.zip("Mul", reset, h)));
  const next = graph.zip("Add", fresh, graph.zip("Mul", keep, graph.zip("Sub", h, fresh)));
  remember(next);
  return next;
}

function lstm(use: LayerUse): Node {
  const { graph, config, weight, recall } = use;
  const units = Number(config.units);
  const [[h, rememberH], [c, rememberC]] = [recall(units), recall(units)];
  const sums = graph.zip("Add", dense(use), graph.matMul(h, weight("recurrent_kernel")));
  const [admit, keep, fresh, show] = [0, 1, 2, 3].map((gate) =>
    activate(
      graph,
      gate === 2 ? config.activation : config.recurrent_activation,
      graph.slice(sums, gate * units, units),
    ),
  );
  const cell = graph.zip("Add", graph.zip("Mul", keep, c), graph.zip("Mul", admit, fresh));
  const next = graph.zip("Mul", show, activate(graph, config.activation, cell));
  rememberH(next);
  rememberC(cell);
  return next;
}

const unchanged = ({ inputs }: LayerUse): Node => inputs[0];

/** By their class names. */
export const LAYERS = new Map<unknown, (use: LayerUse) => Node>(
  Object.entries({
    Activation: ({ graph, config, inputs }) => activate(graph, config.activation, inputs[0]),
    Add: ({ graph, inputs }) => inputs.reduce((a, b) => graph.zip("Add", a, b)),
    AveragePooling2D: (use) => slide("AveragePool", use),
    BatchNormalization: batchNorm,
    Concatenate: (use) => (lastAxes(use), use.graph.concat(use.inputs)),
    Conv2D: (use) => activate(use.graph, use.config.activation, biased(use, slide("Conv", use))),
    Dense: (use) => activate(use.graph, use.config.activation, dense(use)),
    Dropout: unchanged,
    Flatten: ({ graph, inputs: [x] }) => graph.reshape(x, [sizeOf(x.shape)]),
    GRU: gru,
    GlobalAveragePooling1D: globalMean,
    GlobalAveragePooling2D: globalMean,
    InputLayer: unchanged,
    LSTM: lstm,
    LayerNormalization: layerNorm,
    LeakyReLU: ({ graph, config, inputs: [x] }) =>
      graph.zip("Add", graph.map("Relu", x), graph.zip("Mul", graph.zip("Min", x, 0), Number(config.alpha))),
    MaxPooling2D: (use) => slide("MaxPool", use),
    Multiply: ({ graph, inputs }) => inputs.reduce((a, b) => graph.zip("Mul", a, b)),
    ReLU: ({ graph, config: { max_value: most }, inputs: [x] }) =>
      typeof most === "number" ? graph.clip(x, 0, most) : graph.map("Relu", x),
    Rescaling: ({ graph, config, inputs: [x] }) =>
      graph.zip("Add", graph.zip("Mul", x, Number(config.scale)), Number(config.offset)),
    Reshape({ graph, config, inputs: [x] }) {
      const target = config.target_shape as (number | null)[];
      const rest = sizeOf(x.shape) / sizeOf(target.map((length) => Math.abs(length ?? 1)));
      return graph.reshape(
        x,
        target.map((length) => (length === null || length < 0 ? rest : length)),
      );
    },
  } satisfies Record<string, (use: LayerUse) => Node>),
);
