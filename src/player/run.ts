// Runs a graph's operations in plain JavaScript, on arrays that are made once.
import { type Binary, type Node, type Unary, type Window, widthOf } from "./graph.js";

const UNARY: Record<Unary, (x: number) => number> = {
  Relu: (x) => Math.max(x, 0),
  Tanh: Math.tanh,
  Sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  Elu: (x) => (x > 0 ? x : Math.expm1(x)),
  Softplus: (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))),
  Sqrt: Math.sqrt,
};

const BINARY: Record<Binary, (a: number, b: number) => number> = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mul: (a, b) => a * b,
  Div: (a, b) => a / b,
  Min: Math.min,
  Max: Math.max,
};

/** Fills `out` with a node's values, from those of the nodes that it is made from. */
export function compute(node: Node, inputs: readonly Float32Array[], out: Float32Array): void {
  const [x, y] = inputs;
  const width = widthOf(node);
  switch (node.op) {
    case "Input":
    case "Constant":
      break;
    case "Reshape":
      out.set(x);
      break;
    case "MatMul":
      out.fill(0);
      for (let row = 0, depth = y.length / width; row * width < out.length; row++)
        addProduct(x, row * depth, depth, y, 0, out, row * width, width);
      break;
    case "ArgMax":
      out[0] = x.reduce((best, value, k) => (value > x[best] ? k : best), 0);
      break;
    case "Slice":
      for (let to = 0, from = node.start; to < out.length; to += width, from += widthOf(node.from[0]))
        out.set(x.subarray(from, from + width), to);
      break;
    case "Concat":
      for (let row = 0, to = 0; to < out.length; row++) {
        for (const part of inputs) {
          const length = (part.length * width) / out.length;
          out.set(part.subarray(row * length, (row + 1) * length), to);
          to += length;
        }
      }
      break;
    case "Mean":
      for (let at = 0, length = x.length / out.length; at < out.length; at++) {
        let sum = 0;
        for (let k = 0; k < length; k++) sum += x[(Math.floor(at / width) * length + k) * width + (at % width)];
        out[at] = sum / length;
      }
      break;
    case "Conv":
    case "MaxPool":
    case "AveragePool":
      slide(node, node.window, x, y, out);
      break;
    default:
      if (inputs.length === 1) for (let k = 0; k < out.length; k++) out[k] = UNARY[node.op as Unary](x[k]);
      else zip(node, BINARY[node.op as Binary], x, y, out);
  }
}

function zip(
  node: Node,
  combine: (a: number, b: number) => number,
  x: Float32Array,
  y: Float32Array,
  out: Float32Array,
) {
  const [xStride, yStride] = node.from.map((part) => (widthOf(part) === 1 ? widthOf(node) : 1));
  for (let k = 0; k < out.length; k++)
    out[k] = combine(x[Math.floor(k / xStride) % x.length], y[Math.floor(k / yStride) % y.length]);
}

/** Adds `depth` values of `x` times as many rows of `kernel` to `width` values of `out`. */
function addProduct(
  x: Float32Array,
  from: number,
  depth: number,
  kernel: Float32Array,
  at: number,
  out: Float32Array,
  to: number,
  width: number,
): void {
  for (let d = 0; d < depth; d++, at += width) {
    const value = x[from + d];
    if (value !== 0) for (let k = 0; k < width; k++) out[to + k] += value * kernel[at + k];
  }
}

function slide(node: Node, { size, strides, pads }: Window, x: Float32Array, kernel: Float32Array, out: Float32Array) {
  const [height, width, channels] = node.from[0].shape;
  const [, columns, filters] = node.shape;
  out.fill(node.op === "MaxPool" ? -Infinity : 0);
  for (let place = 0, to = 0; to < out.length; place++, to += filters) {
    const [top, left] = [Math.floor(place / columns) * strides[0] - pads[0], (place % columns) * strides[1] - pads[1]];
    const [first, last] = [Math.max(left, 0), Math.min(left + size[1], width)];
    const [upper, lower] = [Math.max(top, 0), Math.min(top + size[0], height)];
    const length = (last - first) * channels;
    for (let row = upper; row < lower; row++) {
      const from = (row * width + first) * channels;
      const at = ((row - top) * size[1] + first - left) * channels * filters;
      if (node.op === "Conv") addProduct(x, from, length, kernel, at, out, to, filters);
      else {
        for (let k = 0; k < length; k++) {
          const [value, into] = [x[from + k], to + (k % channels)];
          if (node.op === "MaxPool") out[into] = Math.max(out[into], value);
          else out[into] += value / ((last - first) * (lower - upper));
        }
      }
    }
  }
}
