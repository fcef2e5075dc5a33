import type { Streams } from "../../random/streams.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { spec } from "../../specs/spec.js";
import { zeros } from "../../tensordict/tensor.js";
import type { Copies } from "../copies.js";
import { type EnvOptions, fixedValuesIn } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { Camera } from "./camera.js";
import { ContinuousWorld } from "./continuous.js";
import { DiscreteWorld } from "./discrete.js";
import { GridWorld } from "./grid.js";
import { History } from "./history.js";
import { COPY_PARAMS, ID, type Settings, readSettings, refusal } from "./params.js";
import { type Dynamics, type World, noiseOf } from "./world.js";

const WORLDS = { discrete: DiscreteWorld, continuous: ContinuousWorld, grid: GridWorld };
const MOST_STATE_BYTES = 2 ** 31;
const FRAME_SIDE = 300;

/** How many states decide all rewards to come. */
export const historyLength = ({ delay, sequenceLength }: Settings): number => delay + sequenceLength + 1;

/** An MDP whose hardness can be set along many dimensions, by the rules of MDP Playground (Rajan et al., 2023). */
export class ToyMDP extends Env<LeafSpec, LeafSpec, typeof COPY_PARAMS> {
  private readonly world: World;
  private readonly history: History;
  private readonly dynamics: Dynamics;
  private readonly delay: number;
  /** For each copy, a ring of the rewards that are earned and not yet paid. */
  private readonly owed: Float64Array;
  private readonly rewardNoise?: (copy: number) => number;
  private readonly pictures?: { camera: Camera; random: Streams };

  constructor(options?: EnvOptions<typeof COPY_PARAMS>) {
    const settings = readSettings(fixedValuesIn(options));
    const world = new WORLDS[settings.stateSpaceType](settings);
    const camera = cameraFor(world, settings);
    const observation = camera
      ? spec.box({ dtype: "uint8", low: 0, high: 255, shape: camera.shape })
      : world.observation;
    super(
      { id: ID, observation, action: world.action, maxSteps: 100, params: COPY_PARAMS, display: { fps: 4 } },
      options,
    );
    const { delay, seeds } = settings;
    const length = historyLength(settings);
    if (8 * this.numEnvs * ((length + settings.transitionDynamicsOrder) * world.size + delay) > MOST_STATE_BYTES)
      throw refusal(
        `the last ${length} states of ${this.numEnvs} copies would take over 2 GiB. Lower "delay" or numEnvs.`,
      );
    // Each source of chance has streams of its own, so turning one on leaves the others as they were.
    const streamsFor = (name: keyof typeof seeds): Streams => this.core.store.addStreams(`${name} ${seeds[name] ?? 0}`);
    this.world = world;
    this.delay = delay;
    this.history = new History(
      this.allocate("history", [length, world.size]),
      this.allocate("steps", [], "int32"),
      length,
      world.size,
    );
    this.owed = this.allocate("owed", [delay]);
    this.rewardNoise = noiseOf("rewardNoise", settings.rewardNoise, streamsFor("rewardNoise"));
    this.pictures = camera && { camera, random: streamsFor("images") };
    this.dynamics = world.bind({
      history: this.history,
      action: this.buffers.action,
      starts: streamsFor("starts"),
      noise: streamsFor("transitionNoise"),
      allocate: (name, size) => this.allocate(name, [size]),
    });
  }

  protected resetCopies(copies: Copies): void {
    const { history, dynamics, owed, delay } = this;
    for (const i of copies) {
      const at = history.restart(i);
      for (let k = i * delay; k < (i + 1) * delay; k++) owed[k] = 0;
      dynamics.start(i, at);
      this.observe(i, at);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { history, dynamics, owed, delay, rewardNoise } = this;
    const { reward, terminated } = this.buffers;
    const { rewardScale, rewardShift, termStateReward } = this.params;
    for (const i of copies) {
      const at = history.advance(i);
      const hasEnded = dynamics.move(i, at);
      let paid = dynamics.earned(i);
      if (delay > 0) {
        const slot = i * delay + (history.steps[i] % delay);
        const due = owed[slot];
        owed[slot] = paid;
        paid = due;
      }
      if (dynamics.cost) paid -= dynamics.cost(i);
      if (hasEnded) {
        paid += termStateReward[i];
        terminated[i] = 1;
      }
      reward[i] = paid * rewardScale[i] + (rewardNoise ? rewardNoise(i) : 0) + rewardShift[i];
      this.observe(i, at);
    }
  }

  protected override renderCopy(copy: number, { mode }: RenderContext): Rendered {
    const { scene } = this.world;
    const state = this.history.point(this.history.at(copy));
    if (mode === "ansi" || typeof scene === "string")
      return `state ${state.map((x) => Number(x.toFixed(3))).join(", ")}`;
    const camera = new Camera(scene, FRAME_SIDE, FRAME_SIDE, 3);
    const frame = zeros(camera.shape, "uint8");
    camera.shoot(Float64Array.from(state), frame.data, 0);
    return frame;
  }

  private observe(i: number, at: number): void {
    const { states, size } = this.history;
    const { observation } = this.buffers;
    if (this.pictures) this.photograph(i, states.subarray(at, at + size), this.pictures);
    else for (let k = 0; k < size; k++) observation[i * size + k] = states[at + k];
  }

  private photograph(i: number, state: Float64Array, { camera, random }: { camera: Camera; random: Streams }): void {
    const { observation } = this.buffers;
    camera.shoot(state, observation, (i * observation.length) / this.numEnvs, () => random.next(i));
  }
}

function cameraFor({ scene }: World, { imageRepresentations, imageWidth, imageHeight }: Settings): Camera | undefined {
  if (!imageRepresentations) return undefined;
  if (typeof scene === "string") throw refusal(`"imageRepresentations" is on, but ${scene}.`);
  return new Camera(scene, imageWidth, imageHeight);
}
