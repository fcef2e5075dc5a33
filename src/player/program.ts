// From a saved policy's files to a graph that takes a raw observation and gives the greedy action.
import { InputError, messageOf } from "../checks/errors.js";
import { type PolicyFiles, damaged, openPolicy } from "./files.js";
import { Graph, type Node, type Shape, ensure, sizeOf, widthOf } from "./graph.js";
import { Unsupported } from "./layers.js";
import { ModelReader, type Topology, type WeightEntry } from "./model.js";

type Bound = number | null | readonly (number | null)[];

/** A spec's JSON. */
type SavedSpec =
  | { kind: "box"; shape: Shape; low: Bound; high: Bound }
  | { kind: "discrete" | "oneHot" | "binary"; n: number }
  | { kind: "multiDiscrete"; sizes: Shape }
  | { kind: "composite"; fields: [string, SavedSpec][] };

interface Saved {
  modelTopology: Topology;
  weightsManifest: [{ weights: WeightEntry[] }];
  userDefinedMetadata: { lockstep: { observationSpec: SavedSpec; actionSpec: SavedSpec } };
}

/** A tensor that goes in or comes out. */
export interface Port {
  readonly path: readonly string[];
  readonly node: Node;
  /** How many choices each element has, if its values are indices. */
  readonly choices?: Shape;
}

export interface Program {
  readonly nodes: readonly Node[];
  readonly observation: readonly Port[];
  readonly action: Port & { readonly isOneHot: boolean };
  /** Logits or action values, for a discrete action. */
  readonly scores?: Node;
  readonly mask?: Node;
  readonly states: readonly { readonly before: Node; readonly after: Node }[];
}

/** Above any score, and finite in float32. */
const HUGE = 3e38;
const DEEPEST = 64;
const MOST_CHOICES = 2 ** 25;

/** @param purpose - Ends "The policy cannot be ...". */
export function programOf(files: PolicyFiles, purpose: string, isMasked: boolean): Program {
  const saved = openPolicy(files) as Saved;
  try {
    const { observationSpec, actionSpec } = saved.userDefinedMetadata.lockstep;
    const graph = new Graph();
    const observation = portsOf(graph, observationSpec, ["observation"]);
    const features = graph.concat(observation.flatMap((port) => featuresOf(graph, port)));
    const inputShape = saved.modelTopology.config.layers?.[0].config.batch_input_shape as Shape;
    ensure(inputShape.at(-1) === widthOf(features), "its network does not fit its observation");
    const reader = new ModelReader(graph, saved.weightsManifest[0].weights, files.weights, inputShape.length === 3);
    const head = headOf(graph, actionSpec, reader.apply(saved.modelTopology, [features]), isMasked);
    return { nodes: graph.nodes, observation, states: reader.states, ...head };
  } catch (error) {
    if (error instanceof Unsupported) throw new InputError(`The policy cannot be ${purpose}: its ${error.message}.`);
    throw damaged(error instanceof TypeError ? "model.json lacks a part" : messageOf(error));
  }
}

function portsOf(graph: Graph, spec: SavedSpec, path: readonly string[]): Port[] {
  ensure(path.length < DEEPEST, "its observation is nested too deeply");
  switch (spec.kind) {
    case "composite":
      return spec.fields.flatMap(([name, field]) => portsOf(graph, field, [...path, name]));
    case "box":
      return spec.shape.includes(0) ? [] : [{ path, node: graph.input(spec.shape) }];
    case "discrete":
      return [{ path, node: graph.input([]), choices: [spec.n] }];
    case "multiDiscrete":
      return [{ path, node: graph.input([spec.sizes.length]), choices: spec.sizes }];
    default:
      return [{ path, node: graph.input([spec.n]) }];
  }
}

function featuresOf(graph: Graph, { node, choices }: Port): Node[] {
  const row = graph.reshape(node, [sizeOf(node.shape)]);
  return choices?.map((n, k) => oneHot(graph, graph.slice(row, k, 1), n)) ?? [row];
}

/** max(0, 1 - (index - k)²) for each k below `n`. */
function oneHot(graph: Graph, index: Node, n: number): Node {
  ensure(n <= MOST_CHOICES, "it is too large");
  const spread = graph.matMul(index, graph.constant(new Float32Array(n).fill(1), [1, n]));
  const gap = graph.zip("Sub", spread, graph.constant(new Float32Array(n).map((_, k) => k)));
  return graph.map("Relu", graph.zip("Add", graph.zip("Mul", graph.zip("Mul", gap, gap), -1), 1));
}

function headOf(
  graph: Graph,
  spec: SavedSpec,
  outputs: Node,
  isMasked: boolean,
): Pick<Program, "action" | "scores" | "mask"> {
  const path = ["action"];
  ensure(spec.kind !== "composite" && spec.kind !== "binary", "its action is of an unknown kind");
  if (spec.kind === "box") {
    const bound = (given: Bound, none: number): Node => graph.constant([given].flat().map((value) => value ?? none));
    const node = graph.reshape(graph.clip(outputs, bound(spec.low, -HUGE), bound(spec.high, HUGE)), spec.shape);
    return { action: { path, node, isOneHot: false } };
  }
  const choices = spec.kind === "multiDiscrete" ? spec.sizes : [spec.n];
  const mask = isMasked ? graph.input(outputs.shape) : undefined;
  // A flag of 0 or 1 becomes a ceiling of -HUGE or HUGE.
  const ceiling = mask && graph.zip("Mul", graph.zip("Sub", graph.zip("Mul", mask, 2), 1), HUGE);
  const allowed = ceiling ? graph.zip("Min", outputs, ceiling) : outputs;
  let start = 0;
  const picks = graph.concat(choices.map((n) => graph.argMax(graph.slice(allowed, (start += n) - n, n))));
  ensure(start === sizeOf(outputs.shape), "its network does not fit its action");
  const isOneHot = spec.kind === "oneHot";
  const node = isOneHot ? oneHot(graph, picks, spec.n) : spec.kind === "discrete" ? graph.reshape(picks, []) : picks;
  return { action: { path, node, choices, isOneHot }, scores: outputs, mask };
}
