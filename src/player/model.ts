// Walks a tfjs model's JSON, and adds what it computes to a graph.
import { type Graph, type Node, type Shape, ensure, sizeOf } from "./graph.js";
import { LAYERS, Unsupported } from "./layers.js";

/** A layer's name, and which of its uses is meant. */
type Source = readonly [name: string, use: number, ...unknown[]];

export interface Topology {
  readonly class_name: string;
  readonly name?: string;
  readonly inbound_nodes?: readonly (readonly Source[])[];
  readonly config: Readonly<Record<string, unknown>> & {
    readonly layers?: readonly Topology[];
    readonly output_layers?: readonly Source[];
  };
}

export interface WeightEntry {
  readonly name: string;
  readonly shape: Shape;
  readonly dtype: string;
}

const DEEPEST = 1000;

export class ModelReader {
  /** The parts of the recurrent state, before and after the step. */
  readonly states: { readonly before: Node; after: Node }[] = [];
  private readonly weights = new Map<string, () => Node>();

  /** @param hasTime - Whether the model takes sequences. The graph is then one step of them. */
  constructor(
    private readonly graph: Graph,
    entries: readonly WeightEntry[],
    bytes: Uint8Array,
    private readonly hasTime: boolean,
  ) {
    const all = new Float32Array(new Uint8Array(bytes).buffer);
    let at = 0;
    for (const { name, shape, dtype } of entries) {
      const values = all.subarray(at, (at += sizeOf(shape)));
      ensure(dtype === "float32" && at <= all.length, "its weights do not fit their list");
      this.weights.set(name, () => graph.constant(values, shape));
    }
  }

  apply(layer: Topology, inputs: readonly Node[], depth = 0): Node {
    const { class_name: kind, config } = layer;
    const { layers, output_layers: outputs } = config;
    ensure(depth < DEEPEST, "its layers go round in a circle");
    if (!layers) return this.applyLayer(kind, config, inputs);
    if (!outputs) return layers.reduce((x, member) => this.apply(member, [x], depth + 1), inputs[0]);

    const named = new Map(layers.map((member) => [member.name, member]));
    const results = new Map<string, Node>();
    const resultOf = ([name, use]: Source, level: number): Node => {
      const member = named.get(name);
      ensure(member !== undefined && level < DEEPEST, "its layers do not join up");
      const key = `${use} ${name}`;
      let result = member.class_name === "InputLayer" ? inputs[0] : results.get(key);
      if (!result) {
        // A model within a model counts its own definition as its first use.
        const sources = member.inbound_nodes?.[member.config.layers ? use - 1 : use] ?? [];
        result = this.apply(
          member,
          sources.map((source) => resultOf(source, level + 1)),
          level + 1,
        );
        results.set(key, result);
      }
      return result;
    };
    return resultOf(outputs[0], depth);
  }

  private applyLayer(kind: string, config: Topology["config"], inputs: readonly Node[]): Node {
    const { graph, weights, states } = this;
    const name = String(config.name);
    try {
      const compute = LAYERS.get(kind);
      if (!compute) throw new Unsupported(`is none of these: ${[...LAYERS.keys()].join(", ")}`);
      if (config.data_format === "channels_first") throw new Unsupported("has its channels first");
      return compute({
        graph,
        config,
        inputs,
        lastAxis: inputs[0].shape.length + Number(this.hasTime),
        weight(part) {
          const make = weights.get(`${name}/${part}`);
          ensure(make !== undefined, `"${name}" has no ${part}`);
          return make();
        },
        recall: (size) => {
          if (!this.hasTime) throw new Unsupported("runs over a part of one observation");
          const before = graph.input([size]);
          const part = { before, after: before };
          states.push(part);
          return [before, (next) => (part.after = graph.reshape(next, [size]))];
        },
      });
    } catch (error) {
      throw error instanceof Unsupported ? new Unsupported(`layer "${name}" (${kind}) ${error.message}`) : error;
    }
  }
}
