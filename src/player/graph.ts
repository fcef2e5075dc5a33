// A policy as a few kinds of operation on one row of data. The player runs them, and the ONNX export writes them out.

export type Shape = readonly number[];

/** These are named as in ONNX. */
export type Unary = "Relu" | "Tanh" | "Sigmoid" | "Elu" | "Softplus" | "Sqrt";
export type Binary = "Add" | "Sub" | "Mul" | "Div" | "Min" | "Max";

/** How a window moves over a [height, width, channels] image. `pads` are top, left, bottom and right. */
export interface Window {
  readonly size: Shape;
  readonly strides: Shape;
  readonly pads: Shape;
}

export type Operation =
  | { readonly op: "Input" | "Reshape" | "MatMul" | "ArgMax" | Unary | Binary }
  | { readonly op: "Constant"; readonly values: Float32Array }
  | { readonly op: "Slice"; readonly start: number }
  | { readonly op: "Concat" }
  /** Over the second of three dimensions. */
  | { readonly op: "Mean" }
  | { readonly op: "Conv" | "MaxPool" | "AveragePool"; readonly window: Window };

/** The result of an operation. Its shape is that of one row. */
export type Node = Operation & { readonly from: readonly Node[]; readonly shape: Shape };

/** The values of all nodes together. A damaged file could otherwise ask for any amount. */
const MOST_VALUES = 2 ** 29;

export function sizeOf(shape: Shape): number {
  return shape.reduce((size, length) => size * length, 1);
}

export function widthOf({ shape }: Node): number {
  return shape.length > 0 ? shape[shape.length - 1] : 1;
}

export function ensure(holds: boolean, fault: string): asserts holds {
  if (!holds) throw new Error(fault);
}

/** Nodes in an order in which they can run. Each method checks that shapes fit, and works along the last dimension. */
export class Graph {
  readonly nodes: Node[] = [];
  private values = 0;

  input(shape: Shape): Node {
    return this.add({ op: "Input" }, [], shape);
  }

  constant(values: ArrayLike<number>, shape: Shape = [values.length]): Node {
    ensure(values.length === sizeOf(shape), "a weight has the wrong size");
    return this.add(
      { op: "Constant", values: values instanceof Float32Array ? values : Float32Array.from(values) },
      [],
      shape,
    );
  }

  map(op: Unary, x: Node): Node {
    return this.add({ op }, [x], x.shape);
  }

  /** The smaller of the two may lack leading dimensions, or have 1 for the last. */
  zip(op: Binary, a: Node, other: Node | number): Node {
    const b = typeof other === "number" ? this.constant([other], []) : other;
    const [small, large] = sizeOf(b.shape) <= sizeOf(a.shape) ? [b, a] : [a, b];
    const lead = large.shape.length - small.shape.length;
    const fits = small.shape.every(
      (length, k) =>
        length === large.shape[lead + k] ||
        (length === 1 && lead + k === large.shape.length - 1 && (lead === 0 || k === 0)),
    );
    ensure(fits && (lead === 0 || small.op === "Constant"), "two layers' shapes do not fit");
    return this.add({ op }, [a, b], large.shape);
  }

  clip(x: Node, low: Node | number, high: Node | number): Node {
    return this.zip("Min", this.zip("Max", x, low), high);
  }

  matMul(x: Node, kernel: Node): Node {
    ensure(kernel.shape.length === 2 && kernel.shape[0] === widthOf(x), "a kernel does not fit its input");
    return this.add({ op: "MatMul" }, [x, kernel], [...x.shape.slice(0, -1), kernel.shape[1]]);
  }

  reshape(x: Node, shape: Shape): Node {
    ensure(sizeOf(shape) === sizeOf(x.shape), "a layer has the wrong size");
    return shape.join() === x.shape.join() ? x : this.add({ op: "Reshape" }, [x], shape);
  }

  slice(x: Node, start: number, length: number): Node {
    ensure(start + length <= widthOf(x), "a layer has too few outputs");
    return length === widthOf(x) ? x : this.add({ op: "Slice", start }, [x], [...x.shape.slice(0, -1), length]);
  }

  concat(parts: readonly Node[]): Node {
    const lead = parts[0].shape.slice(0, -1);
    ensure(
      parts.every(({ shape }) => shape.slice(0, -1).join() === lead.join()),
      "two layers' shapes do not fit",
    );
    const width = parts.reduce((sum, part) => sum + widthOf(part), 0);
    return parts.length === 1 ? parts[0] : this.add({ op: "Concat" }, parts, [...lead, width]);
  }

  /** From [outer, length, inner] to [outer, inner]. */
  mean(x: Node, outer: number, inner: number): Node {
    const rows = this.reshape(x, [outer, sizeOf(x.shape) / (outer * inner), inner]);
    return this.add({ op: "Mean" }, [rows], [outer, inner]);
  }

  /** The first place of the highest value, as [1]. */
  argMax(x: Node): Node {
    return this.add({ op: "ArgMax" }, [x], [1]);
  }

  /** A convolution has a kernel of [height, width, inputs, outputs]. Of an odd amount of padding, the extra goes last. */
  slide(
    op: "Conv" | "MaxPool" | "AveragePool",
    x: Node,
    size: Shape,
    strides: Shape,
    isPadded: boolean,
    kernel?: Node,
  ) {
    const fits = !kernel || kernel.shape.slice(0, -1).join() === [...size, widthOf(x)].join();
    const isWhole = [...size, ...strides].every((length) => Number.isInteger(length) && length > 0 && length < 4096);
    ensure(x.shape.length === 3 && fits && isWhole, "a window does not fit its image");
    const places = [0, 1].map((k) => Math.ceil((x.shape[k] - (isPadded ? 0 : size[k] - 1)) / strides[k]));
    const padding = places.map((count, k) => Math.max(0, (count - 1) * strides[k] + size[k] - x.shape[k]));
    const pads = [...padding.map((all) => all >> 1), ...padding.map((all) => all - (all >> 1))];
    const from = kernel ? [x, kernel] : [x];
    return this.add({ op, window: { size, strides, pads } }, from, [...places, widthOf(kernel ?? x)]);
  }

  private add(operation: Operation, from: readonly Node[], shape: Shape): Node {
    ensure(
      shape.every((length) => Number.isInteger(length) && length > 0),
      "a layer has no values",
    );
    ensure((this.values += sizeOf(shape) + 64) <= MOST_VALUES, "it is too large");
    const node = { ...operation, from, shape };
    this.nodes.push(node);
    return node;
  }
}
