import type { ArenaPlan } from "../kernels/arena.js";
import { NONE, type Offset } from "../kernels/kernels.js";
import type { Parameters } from "./parameters.js";
import { DenseStage, type ScratchArrays, type Stage } from "./stages.js";

/** A stage, with the numbers of the values that it reads and writes. Value 0 is the input, and the highest the output. */
export interface Step {
  readonly stage: Stage<ScratchArrays>;
  readonly from: number;
  readonly to: number;
  /** Whether it has weights among the parameters. Any others are frozen. */
  readonly trains: boolean;
}

interface PlacedStep {
  readonly stage: Stage<ScratchArrays>;
  readonly arrays: ScratchArrays;
  readonly trains: boolean;
  /** Whether weights that train lie before it. */
  readonly followsWeights: boolean;
  readonly inputSize: number;
  /** Where its input's gradient is to be added, if a later step reads the same input. Otherwise NONE. */
  readonly sum: Offset;
}

/** Steps with their arrays in an arena, for a limited number of rows at a time. */
export class Program {
  readonly input: Offset;
  readonly output: Offset;
  readonly inputGradient: Offset;
  /** `backward` overwrites it. */
  readonly outputGradient: Offset;
  /** If it is a chain of dense layers, their number. */
  readonly denseLayers?: number;
  private readonly steps: readonly PlacedStep[];

  /** How many floats each row takes, with its gradients. */
  static rowFloats(inputSize: number, steps: readonly Step[]): number {
    const sizes = valueSizes(inputSize, steps);
    return [...sizes, ...shareGradients(sizes, steps).sizes].reduce((sum, size) => sum + size);
  }

  /** @param frozen - Where the frozen weights lie. */
  constructor(
    plan: ArenaPlan,
    inputSize: number,
    steps: readonly Step[],
    readonly rows: number,
    frozen: Offset,
  ) {
    const sizes = valueSizes(inputSize, steps);
    const shared = shareGradients(sizes, steps);
    const values = sizes.map((size) => plan.reserve(rows * size));
    const gradients = shared.sizes.map((size) => plan.reserve(rows * size));
    const scratch = plan.reserve(Math.max(0, ...steps.map(({ stage }) => stage.scratchSize ?? 0)));
    const gradientOf = (value: number): Offset => gradients[shared.ofValue[value]];
    const followsWeights = sizes.map(() => false);
    this.steps = steps.map(({ stage, from, to, trains }, i) => {
      followsWeights[to] ||= trains || followsWeights[from];
      const arrays = {
        input: values[from],
        output: values[to],
        inputGradient: gradients[shared.ofStep[i]],
        outputGradient: gradientOf(to),
        frozen: trains ? undefined : frozen,
        scratch,
      };
      const sum = arrays.inputGradient === gradientOf(from) ? NONE : gradientOf(from);
      return { stage, arrays, trains, followsWeights: followsWeights[from], inputSize: sizes[from], sum };
    });
    if (this.steps.every(({ stage, sum }) => stage instanceof DenseStage && sum === NONE))
      this.denseLayers = steps.length;
    [this.input, this.inputGradient] = [values[0], gradientOf(0)];
    [this.output, this.outputGradient] = [values[sizes.length - 1], gradientOf(sizes.length - 1)];
  }

  forward(parameters: Parameters, rows: number): void {
    for (const { stage, arrays } of this.steps) stage.forward(parameters, arrays, rows);
  }

  /** Goes back through the latest `forward`, and only as far as it must. */
  backward(parameters: Parameters, rows: number, toInput: boolean, toWeights: boolean): void {
    const { steps } = this;
    for (let i = steps.length - 1; i >= 0; i--) {
      const { stage, arrays, trains, followsWeights, inputSize, sum } = steps[i];
      const goesOn = toInput || (toWeights && followsWeights);
      if (goesOn || (toWeights && trains)) stage.backward(parameters, arrays, rows, goesOn, toWeights && trains);
      if (goesOn && sum !== NONE) parameters.arena.kernels.add(sum, arrays.inputGradient, rows * inputSize);
    }
  }
}

function valueSizes(inputSize: number, steps: readonly Step[]): number[] {
  const sizes = [inputSize];
  for (const { stage, to } of steps) sizes[to] = stage.outputSize;
  return sizes;
}

/**
 * Gives gradients arrays, which they hold only while they are needed: in a chain, two take turns. Returns the size of
 * a row of each array, which array holds each value's gradient, and which each step writes.
 */
function shareGradients(
  valueSizes: readonly number[],
  steps: readonly Step[],
): { sizes: number[]; ofValue: number[]; ofStep: number[] } {
  const [sizes, free, ofStep]: number[][] = [[], [], []];
  const take = (value: number): number => {
    const array = free.pop() ?? sizes.push(0) - 1;
    sizes[array] = Math.max(sizes[array], valueSizes[value]);
    return array;
  };
  const ofValue = valueSizes.map((_, value) => (value === valueSizes.length - 1 ? take(value) : NONE));
  for (let i = steps.length - 1; i >= 0; i--) {
    const { from, to } = steps[i];
    ofStep[i] = take(from);
    if (ofValue[from] === NONE) ofValue[from] = ofStep[i];
    else free.push(ofStep[i]);
    if (i === 0 || steps[i - 1].to !== to) free.push(ofValue[to]);
  }
  return { sizes, ofValue, ofStep };
}
