// ONNX's protocol buffers. The numbers are those of the fields in onnx.proto.
import { PbfWriter } from "pbf";

/** Opset 13 is from 2020, and runtimes in game engines know it. It came with version 7 of the format. */
const [OPSET, IR_VERSION] = [13, 7];

export const DATA_TYPES = { float32: 1, int32: 6, int64: 7 };
const ATTRIBUTE_TYPES = { int: 2, ints: 7 };

export interface OnnxNode {
  readonly op: string;
  readonly inputs: readonly string[];
  readonly output: string;
  readonly attributes: Readonly<Record<string, number | readonly number[]>>;
}

export interface OnnxConstant {
  readonly name: string;
  readonly shape: readonly number[];
  readonly data: Float32Array | BigInt64Array;
}

/** An input or an output. It has a dimension "batch" before its shape. */
export interface OnnxPort {
  readonly name: string;
  readonly type: keyof typeof DATA_TYPES;
  readonly shape: readonly number[];
}

export interface OnnxGraph {
  readonly nodes: OnnxNode[];
  readonly constants: OnnxConstant[];
  readonly inputs: OnnxPort[];
  readonly outputs: OnnxPort[];
}

export function serialize(graph: OnnxGraph, metadata: Readonly<Record<string, string>>): Uint8Array {
  const out = new PbfWriter();
  const message = (field: number, write: () => void): void => out.writeMessage(field, write, undefined);
  const writeNode = ({ op, inputs, output, attributes }: OnnxNode): void => {
    for (const input of inputs) out.writeStringField(1, input);
    out.writeStringField(2, output);
    out.writeStringField(4, op);
    for (const [name, value] of Object.entries(attributes)) {
      message(5, () => {
        out.writeStringField(1, name);
        if (typeof value === "number") out.writeVarintField(3, value);
        else for (const item of value) out.writeVarintField(8, item);
        out.writeVarintField(20, ATTRIBUTE_TYPES[typeof value === "number" ? "int" : "ints"]);
      });
    }
  };
  const writeConstant = ({ name, shape, data }: OnnxConstant): void => {
    for (const length of shape) out.writeVarintField(1, length);
    out.writeVarintField(2, DATA_TYPES[data instanceof Float32Array ? "float32" : "int64"]);
    out.writeStringField(8, name);
    out.writeBytesField(9, new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  };
  const writePort = ({ name, type, shape }: OnnxPort): void => {
    const writeShape = (): void => {
      message(1, () => out.writeStringField(2, "batch"));
      for (const length of shape) message(1, () => out.writeVarintField(1, length));
    };
    const writeTensorType = (): void => {
      out.writeVarintField(1, DATA_TYPES[type]);
      message(2, writeShape);
    };
    out.writeStringField(1, name);
    message(2, () => message(1, writeTensorType));
  };

  out.writeVarintField(1, IR_VERSION);
  out.writeStringField(2, "lockstep-rl");
  message(7, () => {
    for (const node of graph.nodes) message(1, () => writeNode(node));
    out.writeStringField(2, "policy");
    for (const constant of graph.constants) message(5, () => writeConstant(constant));
    for (const port of graph.inputs) message(11, () => writePort(port));
    for (const port of graph.outputs) message(12, () => writePort(port));
  });
  message(8, () => out.writeVarintField(2, OPSET));
  for (const [key, value] of Object.entries(metadata)) {
    message(14, () => {
      out.writeStringField(1, key);
      out.writeStringField(2, value);
    });
  }
  return out.finish();
}
