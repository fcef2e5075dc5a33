import type { Seed } from "../../random/streams.js";
import type { BoxSpec } from "../../specs/box.js";
import { spec } from "../../specs/spec.js";
import { COLORS } from "../classic/drawings.js";
import { clamp } from "../classic/math.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { SeparableEnv } from "./separable-env.js";

/** The number of correctors, and of monitors. Monitor k lies after corrector k. */
const N = 4;
/** The betatron phase from a corrector to its monitor, and from one corrector to the next. */
const [PHASE_TO_MONITOR, PHASE_PER_CELL] = [1, 1.2];
/** The millimetres that a corrector at full strength moves the beam by, at each monitor. */
const RESPONSE = Float64Array.from({ length: N * N }, (_, at) => {
  const cells = Math.floor(at / N) - (at % N);
  return cells < 0 ? 0 : 2 * Math.sin(PHASE_TO_MONITOR + cells * PHASE_PER_CELL);
});
const MOST_ERROR = 0.6;
const MOST_CHANGE = 0.25;
/** The correctors share a power supply, which limits the sum of their squared strengths. */
const MOST_POWER = 2;
const GOOD_ENOUGH = 0.15;

/**
 * Steer a beam through a line whose magnets are misaligned. An agent changes the correctors a little at each step, and
 * an optimiser sets those of copy 0. Both bring down the root mean square of the monitors' readings, in millimetres.
 */
export class BeamSteering extends SeparableEnv<BoxSpec<"float32">> {
  readonly optimizationSpace = spec.box({ low: -1, high: 1, shape: [N], dtype: "float64" });
  readonly objectiveName = "RMS beam position (mm)";
  readonly paramNames = Array.from({ length: N }, (_, k) => `corrector ${k + 1}`);
  readonly constraints = [
    { name: "power", high: MOST_POWER, compute: (strengths: Float64Array): number => sumOfSquares(strengths) },
  ];
  /** Each misalignment kicks the beam as its corrector would at this strength. */
  private readonly errors = this.allocate("errors", [N]);
  private readonly strengths = this.allocate("strengths", [N]);

  constructor(options?: EnvOptions) {
    const observation = spec.box({ low: -12, high: 12, shape: [N] });
    const action = spec.box({ low: -1, high: 1, shape: [N] });
    super(
      { id: "BeamSteering-v0", observation, action, maxSteps: 20, display: { width: 600, height: 300, fps: 3 } },
      options,
    );
  }

  /** Starts new episodes. */
  getInitialParams({ seed }: { seed?: Seed } = {}): Float64Array {
    this.reset(undefined, { seed });
    return this.strengths.slice(0, N);
  }

  computeSingleObjective(strengths: Float64Array): number {
    this.strengths.set(strengths);
    this.observe(0);
    return this.computeObjectives([strengths])[0];
  }

  /** The model answers for a whole population, and the correctors stay as they are. */
  computeObjectives(population: readonly Float64Array[]): number[] {
    return population.map(
      (strengths) => -this.computeReward(Array.from({ length: N }, (_, k) => this.reading(k, strengths, 0))),
    );
  }

  computeReward(readings: ArrayLike<number>): number {
    return -Math.sqrt(sumOfSquares(readings) / N);
  }

  computeTerminated(_readings: ArrayLike<number>, reward: number): boolean {
    return -reward < GOOD_ENOUGH;
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) {
      for (let at = N * i; at < N * (i + 1); at++) this.errors[at] = this.random.uniform(i, -MOST_ERROR, MOST_ERROR);
      this.strengths.fill(0, N * i, N * (i + 1));
      this.observe(i);
    }
  }

  protected computeObservations(copies: Copies): void {
    const { strengths } = this;
    const { action } = this.buffers;
    for (const i of copies) {
      let power = 0;
      for (let at = N * i; at < N * (i + 1); at++)
        power += (strengths[at] = clamp(strengths[at] + MOST_CHANGE * action[at], -1, 1)) ** 2;
      if (power > MOST_POWER)
        for (let at = N * i; at < N * (i + 1); at++) strengths[at] *= Math.sqrt(MOST_POWER / power);
      this.observe(i);
    }
  }

  protected override renderCopy(copy: number, { canvas }: RenderContext): Rendered {
    const readings = [0, ...this.buffers.observation.subarray(N * copy, N * (copy + 1))];
    const height = (k: number): number => readings[k] / 3;
    canvas.view({ left: -0.3, right: N + 0.3, bottom: -1.15, top: 1.15 });
    canvas.clear(COLORS.sky);
    canvas.line(0, 0, N, 0, 0.02, COLORS.guide);
    for (let k = 0; k < N; k++) {
      canvas.rect(k + 0.4, 0, 0.2, this.strengths[N * copy + k], COLORS.blue);
      canvas.line(k, height(k), k + 1, height(k + 1), 0.03, COLORS.orange);
      canvas.circle(k + 1, height(k + 1), 0.06, COLORS.dark);
    }
    return `RMS ${(-this.computeReward(readings.slice(1))).toFixed(2)} mm`;
  }

  private observe(i: number): void {
    for (let k = 0; k < N; k++) this.buffers.observation[N * i + k] = this.reading(k, this.strengths, i);
  }

  /** @param strengths - With a row for each copy up to `copy`. */
  private reading(monitor: number, strengths: Float64Array, copy: number): number {
    let position = 0;
    for (let k = 0; k <= monitor; k++)
      position += RESPONSE[monitor * N + k] * (strengths[N * copy + k] + this.errors[N * copy + k]);
    return position;
  }
}

function sumOfSquares(values: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k] ** 2;
  return sum;
}
