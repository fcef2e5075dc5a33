// From a policy's graph, whose shapes are those of one row, to ONNX's operators on batches.
import { InputError } from "../checks/errors.js";
import { type Node, type Window, widthOf } from "../player/graph.js";
import type { Program } from "../player/program.js";
import { DATA_TYPES, type OnnxGraph, type OnnxNode, type OnnxPort } from "./proto.js";

const STATE = "recurrent_state";

export function translate(program: Program): OnnxGraph {
  const { observation, action, scores, mask, states } = program;
  const writer = new Writer();
  for (const { path, node, choices } of observation) writer.input(path.join("."), node, choices ? "int32" : "float32");
  if (mask) writer.input("action_mask", mask, "float32");
  const stateSize = writer.state(states.map(({ before }) => before));
  for (const node of program.nodes) writer.add(node);
  writer.output("action", [action.node], action.choices && !action.isOneHot ? "int32" : "float32", action.node.shape);
  if (scores) writer.output("scores", [scores], "float32", scores.shape);
  if (stateSize > 0)
    writer.output(
      `next.${STATE}`,
      states.map(({ after }) => after),
      "float32",
      [stateSize],
    );
  return writer.graph;
}

class Writer {
  readonly graph: OnnxGraph = { nodes: [], constants: [], inputs: [], outputs: [] };
  private readonly names = new Map<Node, string>();

  input(name: string, node: Node, type: OnnxPort["type"]): void {
    if (this.graph.inputs.some((other) => other.name === name))
      throw new InputError(`The policy cannot be exported: two parts of its observation are both named "${name}".`);
    this.graph.inputs.push({ name, type, shape: node.shape });
    this.names.set(node, type === "float32" ? name : this.emit("Cast", [name], { to: DATA_TYPES.float32 }));
  }

  /** One input for all parts of the state. Returns its size. */
  state(parts: readonly Node[]): number {
    let size = 0;
    for (const part of parts) {
      this.names.set(part, this.slice(STATE, size, widthOf(part)));
      size += widthOf(part);
    }
    if (size > 0) this.graph.inputs.push({ name: STATE, type: "float32", shape: [size] });
    return size;
  }

  output(name: string, parts: readonly Node[], type: OnnxPort["type"], shape: readonly number[]): void {
    const names = parts.map((part) => this.nameOf(part));
    this.emit(
      "Cast",
      names.length > 1 ? [this.emit("Concat", names, { axis: 1 })] : names,
      { to: DATA_TYPES[type] },
      name,
    );
    this.graph.outputs.push({ name, type, shape });
  }

  add(node: Node): void {
    if (node.op !== "Input" && node.op !== "Constant") this.names.set(node, this.compute(node));
  }

  private compute(node: Node): string {
    if ("window" in node) return this.slide(node, node.window);
    const inputs = node.from.map((source) => this.nameOf(source));
    switch (node.op) {
      case "Reshape":
        return this.emit("Reshape", [...inputs, this.integers(-1, ...node.shape)]);
      case "Slice":
        return this.slice(inputs[0], node.start, widthOf(node));
      case "Concat":
        return this.emit("Concat", inputs, { axis: node.shape.length });
      case "Mean":
        return this.emit("ReduceMean", inputs, { axes: [2], keepdims: 0 });
      case "ArgMax":
        return this.emit("Cast", [this.emit("ArgMax", inputs, { axis: 1 })], { to: DATA_TYPES.float32 });
      default:
        return this.emit(node.op, inputs);
    }
  }

  /** ONNX has channels first, in images and in kernels. */
  private slide({ op, from: [image, ...kernels] }: Node, { size, strides, pads }: Window): string {
    const inputs = [
      this.emit("Transpose", [this.nameOf(image)], { perm: [0, 3, 1, 2] }),
      ...kernels.map((kernel) => this.emit("Transpose", [this.nameOf(kernel)], { perm: [3, 2, 0, 1] })),
    ];
    return this.emit("Transpose", [this.emit(op, inputs, { kernel_shape: size, strides, pads })], {
      perm: [0, 2, 3, 1],
    });
  }

  private slice(input: string, start: number, length: number): string {
    return this.emit("Slice", [input, ...[start, start + length, -1].map((value) => this.integers(value))]);
  }

  /** A constant is written when it is first needed, as runtimes warn of unused ones. */
  private nameOf(node: Node): string {
    if (node.op === "Constant" && !this.names.has(node)) this.names.set(node, this.constant(node.values, node.shape));
    return this.names.get(node) ?? "";
  }

  private integers(...values: number[]): string {
    return this.constant(BigInt64Array.from(values, BigInt), [values.length]);
  }

  private constant(data: Float32Array | BigInt64Array, shape: readonly number[]): string {
    const name = `constant_${this.graph.constants.length}`;
    this.graph.constants.push({ name, shape, data });
    return name;
  }

  private emit(op: string, inputs: string[], attributes: OnnxNode["attributes"] = {}, name?: string): string {
    const output = name ?? `${op}_${this.graph.nodes.length}`;
    this.graph.nodes.push({ op, inputs, output, attributes });
    return output;
  }
}
