import { COMMANDS } from "./commands.js";
import { ACTIVATIONS, type Kernels, NONE, type Offset } from "./kernels.js";
import { PARTIAL_GRADIENT, type Team, write } from "./mailbox.js";

/** Work is counted in multiplications. Moving a value through the cache costs as much as this many. */
const VALUE_COST = 24;
const ADAM_COST = 72;
/** Handing over a smaller part, and moving its numbers between the cores' caches, takes as long as doing it. */
export const LEAST_WORK = { native: 1_000_000, wasm: 300_000 };
/** Weights up to this size get a partial gradient from each thread's rows. Larger ones are divided among the threads. */
const PARTIAL_FLOATS = 129 * 128;

/** The floats that {@link splitKernels} needs for itself. */
export function partialFloats(threads: number): number {
  return (threads - 1) * PARTIAL_FLOATS;
}

/**
 * The same kernels, in parts where that pays. The parts depend on the sizes and the number of threads alone. A thread
 * gets the same rows in every layer, so they stay in its cache. Only sums over rows change their rounding.
 *
 * @param partials - Where {@link partialFloats} are free.
 */
export function splitKernels(own: Kernels, team: Team, threads: number, partials: Offset, leastWork: number): Kernels {
  const { commands } = team;
  const partsOf = (work: number, most: number): number =>
    team.isAside() ? 1 : Math.min(threads, most, Math.floor(work / leastWork));
  const layerParts = (rows: number, inputs: number, outputs: number): number =>
    partsOf(rows * (inputs * outputs + VALUE_COST * (inputs + outputs)), rows);

  function weightsByRows(
    parts: number,
    dw: Offset,
    dBias: Offset,
    x: Offset,
    dy: Offset,
    rows: number,
    inputs: number,
    outputs: number,
  ): void {
    const size = inputs * outputs;
    write(
      commands[0],
      COMMANDS.denseWeightGradient,
      dw,
      dBias,
      x,
      dy,
      startOf(1, parts, rows),
      inputs,
      outputs,
      inputs,
    );
    for (let part = 1, to = partials; part < parts; part++, to += PARTIAL_FLOATS) {
      const first = startOf(part, parts, rows);
      const count = startOf(part + 1, parts, rows) - first;
      write(
        commands[part],
        PARTIAL_GRADIENT,
        to,
        to + size,
        x + first * inputs,
        dy + first * outputs,
        count,
        inputs,
        outputs,
      );
    }
    team.run(parts);
    for (let part = 1, from = partials; part < parts; part++, from += PARTIAL_FLOATS) {
      own.add(dw, from, size);
      if (dBias !== NONE) own.add(dBias, from + size, outputs);
    }
  }

  return {
    ...own,
    dense(y, x, w, bias, rows, inputs, outputs, activation) {
      const parts = layerParts(rows, inputs, outputs);
      if (parts < 2) {
        own.dense(y, x, w, bias, rows, inputs, outputs, activation);
        return;
      }
      for (let part = 0; part < parts; part++) {
        const first = startOf(part, parts, rows);
        const count = startOf(part + 1, parts, rows) - first;
        write(
          commands[part],
          COMMANDS.dense,
          y + first * outputs,
          x + first * inputs,
          w,
          bias,
          count,
          inputs,
          outputs,
          activation,
        );
      }
      team.run(parts);
    },
    denseInputGradient(dx, dy, w, rows, inputs, outputs) {
      const parts = layerParts(rows, inputs, outputs);
      if (parts < 2) {
        own.denseInputGradient(dx, dy, w, rows, inputs, outputs);
        return;
      }
      for (let part = 0; part < parts; part++) {
        const first = startOf(part, parts, rows);
        const count = startOf(part + 1, parts, rows) - first;
        write(
          commands[part],
          COMMANDS.denseInputGradient,
          dx + first * inputs,
          dy + first * outputs,
          w,
          count,
          inputs,
          outputs,
        );
      }
      team.run(parts);
    },
    denseWeightGradient(dw, dBias, x, dy, rows, inputs, outputs, xWidth = inputs) {
      const isSmall = (inputs + 1) * outputs <= PARTIAL_FLOATS && xWidth === inputs;
      const parts = Math.min(layerParts(rows, inputs, outputs), isSmall ? rows : inputs);
      if (parts < 2) {
        own.denseWeightGradient(dw, dBias, x, dy, rows, inputs, outputs, xWidth);
        return;
      }
      if (isSmall) {
        weightsByRows(parts, dw, dBias, x, dy, rows, inputs, outputs);
        return;
      }
      for (let part = 0; part < parts; part++) {
        const first = startOf(part, parts, inputs);
        const count = startOf(part + 1, parts, inputs) - first;
        const bias = part === 0 ? dBias : NONE;
        write(
          commands[part],
          COMMANDS.denseWeightGradient,
          dw + first * outputs,
          bias,
          x + first,
          dy,
          rows,
          count,
          outputs,
          xWidth,
        );
      }
      team.run(parts);
    },
    activationGradient(gradient, y, count, activation) {
      if (activation === ACTIVATIONS.linear) return;
      const parts = partsOf(VALUE_COST * count, count);
      if (parts < 2) {
        own.activationGradient(gradient, y, count, activation);
        return;
      }
      for (let part = 0; part < parts; part++) {
        const first = startOf(part, parts, count);
        const length = startOf(part + 1, parts, count) - first;
        write(commands[part], COMMANDS.activationGradient, gradient + first, y + first, length, activation);
      }
      team.run(parts);
    },
    // It is split as Adam is, so that each thread finds its gradients in its own cache.
    sumOfSquares(x, count) {
      const parts = count > PARTIAL_FLOATS ? partsOf(ADAM_COST * count, count) : 1;
      if (parts < 2) return own.sumOfSquares(x, count);
      for (let part = 0; part < parts; part++) {
        const first = startOf(part, parts, count);
        write(commands[part], COMMANDS.sumOfSquares, x + first, startOf(part + 1, parts, count) - first);
      }
      team.run(parts);
      let sum = 0;
      for (let part = 0; part < parts; part++) sum += commands[part][0];
      return sum;
    },
    adam(values, gradients, m, v, count, scale, beta1, beta2, rate, epsilon) {
      const parts = count > PARTIAL_FLOATS ? partsOf(ADAM_COST * count, count) : 1;
      if (parts < 2) {
        own.adam(values, gradients, m, v, count, scale, beta1, beta2, rate, epsilon);
        return;
      }
      for (let part = 0; part < parts; part++) {
        const at = startOf(part, parts, count);
        const length = startOf(part + 1, parts, count) - at;
        write(commands[part], COMMANDS.adam, values + at, gradients + at, m + at, v + at, length, scale, beta1, beta2);
        commands[part][9] = rate;
        commands[part][10] = epsilon;
      }
      team.run(parts);
    },
  };
}

/** Where a part starts among `count` things. Long runs are cut at whole cache lines. */
function startOf(part: number, parts: number, count: number): number {
  const start = Math.floor((part * count) / parts);
  return part < parts && count >= 256 * parts ? start - (start % 16) : start;
}
