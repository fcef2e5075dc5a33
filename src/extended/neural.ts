import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions, seed } from "../checks/options.js";
import type { Seed } from "../random/streams.js";
import { Tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { extendedEnvs } from "./catalog.js";
import type { ExtendedAgent, ExtendedAgentClass, ExtendedAgentOptions } from "./contract.js";
import { Desk, type Pupil, RECIPES } from "./desk.js";
import { agentRandom, pick } from "./pools.js";

export interface NeuralAgentOptions {
  /** Seeds the first weights, which all copies share. By default 0. */
  seed?: Seed;
  /** Those of your own environments. The built-in ones' are always covered. */
  sizes?: readonly { numActions: number; numObservations: number }[];
}

const WHERE = "neuralAgent";
const schema = z.strictObject({
  algo: z.enum(["dqn", "a2c", "ppo"]),
  seed: seed.default(0),
  sizes: z.array(z.object({ numActions: count, numObservations: count.max(1000) })).default([]),
});
/** One for the agent, and one for its copy. */
const DESKS = 2;

/** Lockstep's DQN, A2C or PPO as a class that extended environments can build copies of. */
export async function neuralAgent(
  algo: keyof typeof RECIPES,
  options?: NeuralAgentOptions,
): Promise<ExtendedAgentClass> {
  const given = parseOptions(WHERE, schema, { ...options, algo });
  const recipe: { batch: number; learningRate: number; epsilon?: number } & (typeof RECIPES)[typeof algo] =
    RECIPES[algo];
  const desks = new Map<string, Desk[]>();
  // ThirdActionForbidden builds its copy with three actions.
  for (const { numActions, numObservations } of [
    ...Object.values(extendedEnvs),
    { numActions: 3, numObservations: 1 },
    ...given.sizes,
  ]) {
    const key = `${numActions} ${numObservations}`;
    if (!desks.has(key))
      desks.set(
        key,
        await Promise.all(
          Array.from({ length: DESKS }, () => Desk.create(recipe, numActions, numObservations, given.seed)),
        ),
      );
  }
  return class extends NeuralAgent {
    constructor(sizes: ExtendedAgentOptions) {
      const own = desks.get(`${sizes.numActions} ${sizes.numObservations}`);
      if (!own) {
        throw new InputError(
          `${WHERE}: it has no networks for ${sizes.numActions} actions and ${sizes.numObservations} observations. List those in "sizes".`,
        );
      }
      super({ ...recipe, ...sizes, learningRate: sizes.learningRate ?? recipe.learningRate }, own);
    }
  };
}

/** It acts from a table of its network's outputs, and goes to a desk only to learn. */
class NeuralAgent implements ExtendedAgent, Pupil {
  readonly learningRate: number;
  notes: Pupil["notes"];
  private readonly scores: Float32Array;
  private readonly probabilities: Float64Array;
  private lesson?: Lesson;
  private filled = 0;
  /** Of all that it was trained on. Copies that were trained differently thus draw independent numbers. */
  private hash = 0;

  constructor(
    private readonly settings: Required<ExtendedAgentOptions> & { batch: number; epsilon?: number },
    /** The one that was used last at the end. */
    private readonly desks: Desk[],
  ) {
    this.learningRate = settings.learningRate;
    this.scores = desks[0].firstScores.slice();
    this.probabilities = new Float64Array(this.scores.length);
    this.refresh();
  }

  act(obs: number): number {
    const { numActions } = this.settings;
    let rest = agentRandom(mix(this.hash, obs) >>> 0);
    for (let a = 0; a < numActions; a++) if ((rest -= this.probabilities[obs * numActions + a]) < 0) return a;
    return pick(agentRandom(this.hash >>> 0), numActions);
  }

  train(oPrev: number, a: number, r: number, oNext: number): void {
    const { batch, numActions } = this.settings;
    const lesson = (this.lesson ??= createLesson(batch));
    const at = this.filled++;
    this.hash = mix(mix(mix(mix(this.hash, oPrev), a), Math.round(1000 * r)), oNext);
    lesson.observations[at] = oPrev;
    lesson.actions[at] = a;
    lesson.rewards[at] = r;
    lesson.following[at] = oNext;
    // A copy may be trained on an action that it would never take.
    lesson.logProbs[at] = Math.max(Math.log(this.probabilities[oPrev * numActions + a]), LEAST_LOG_PROB);
    if (this.filled < batch) return;
    this.filled = 0;
    const { desks } = this;
    const [desk] = desks.splice(
      Math.max(
        0,
        desks.findIndex(({ pupil }) => pupil === this),
      ),
      1,
    );
    desks.push(desk);
    desk.teach(this, lesson.batch, this.scores);
    this.refresh();
  }

  private refresh(): void {
    const { scores, probabilities } = this;
    const { numActions, epsilon } = this.settings;
    for (let first = 0; first < scores.length; first += numActions) {
      const end = first + numActions;
      let [best, sum] = [first, 0];
      for (let at = first; at < end; at++) if (scores[at] > scores[best]) best = at;
      for (let at = first; at < end; at++) {
        const weight =
          epsilon === undefined
            ? Math.exp(scores[at] - scores[best])
            : epsilon / numActions + (1 - epsilon) * Number(at === best);
        sum += probabilities[at] = weight;
      }
      for (let at = first; at < end; at++) probabilities[at] /= sum;
    }
  }
}

const LEAST_LOG_PROB = -20;

type Lesson = ReturnType<typeof createLesson>;

/** A batch of one copy's transitions, with its arrays. */
function createLesson(steps: number) {
  const shape = [steps, 1];
  const [observations, actions, following] = [0, 1, 2].map(() => new Int32Array(steps));
  const [rewards, logProbs] = [0, 1].map(() => new Float32Array(steps));
  const never = zeros(shape, "bool");
  const next = {
    observation: new Tensor(following, shape, "int32"),
    reward: new Tensor(rewards, shape, "float32"),
    terminated: never,
    truncated: never,
  };
  const own = {
    observation: new Tensor(observations, shape, "int32"),
    action: new Tensor(actions, shape, "int32"),
    log_prob: new Tensor(logProbs, shape, "float32"),
  };
  return {
    observations,
    actions,
    following,
    rewards,
    logProbs,
    batch: new TensorDict({ ...own, next }, shape, ["time", "env"]),
  };
}

function mix(hash: number, value: number): number {
  const stirred = Math.imul((hash ^ value) + 0x9e3779b9, 0x85ebca6b);
  return stirred ^ (stirred >>> 15);
}
