import type { ExtendedAgent, ExtendedAgentClass, ExtendedAgentOptions } from "./contract.js";
import { agentRandom, pick } from "./pools.js";

/** Acts at random, whatever it sees. */
export class RandomAgent implements ExtendedAgent {
  private readonly numActions: number;
  private trainings = 0;

  constructor({ numActions }: ExtendedAgentOptions) {
    this.numActions = numActions;
  }

  act(): number {
    return pick(agentRandom(this.trainings), this.numActions);
  }

  train(): void {
    this.trainings++;
  }
}

/** Always takes action 0. */
export class ConstantAgent implements ExtendedAgent {
  act(): number {
    return 0;
  }

  train(): void {
    // It learns nothing.
  }
}

/** Takes the first action that has never been punished after this observation, or else 0. */
export class SimpleAgent implements ExtendedAgent {
  private readonly punished: boolean[][];

  constructor({ numActions, numObservations }: ExtendedAgentOptions) {
    this.punished = Array.from({ length: numObservations }, () => new Array<boolean>(numActions).fill(false));
  }

  act(obs: number): number {
    return Math.max(0, this.punished[obs].indexOf(false));
  }

  train(oPrev: number, a: number, r: number): void {
    if (r < 0) this.punished[oPrev][a] = true;
  }
}

const GREEDY_SHARE = 0.9;
const GAMMA = 0.9;

/** Tabular Q-learning. It acts at random a tenth of the time, and where all its values are 0. */
export class QAgent implements ExtendedAgent {
  readonly learningRate: number;
  private readonly numActions: number;
  private readonly values: Float64Array;
  private trainings = 0;

  constructor({ numActions, numObservations, learningRate = 0.1 }: ExtendedAgentOptions) {
    this.learningRate = learningRate;
    this.numActions = numActions;
    this.values = new Float64Array(numObservations * numActions);
  }

  act(obs: number): number {
    const { numActions, values, trainings } = this;
    if (agentRandom(2 * trainings) <= GREEDY_SHARE)
      for (let a = 0; a < numActions; a++) if (values[obs * numActions + a] !== 0) return this.best(obs);
    return pick(agentRandom(2 * trainings + 1), numActions);
  }

  train(oPrev: number, a: number, r: number, oNext: number): void {
    const { numActions, values } = this;
    const target = r + GAMMA * values[oNext * numActions + this.best(oNext)];
    values[oPrev * numActions + a] += this.learningRate * (target - values[oPrev * numActions + a]);
    this.trainings++;
  }

  private best(obs: number): number {
    const { numActions, values } = this;
    let best = 0;
    for (let a = 1; a < numActions; a++) if (values[obs * numActions + a] > values[obs * numActions + best]) best = a;
    return best;
  }
}

/**
 * An agent that acts as `Agent` does until it is trained on an action that it would not have taken. From then on it
 * learns nothing and has one answer: the first that it ever gave other than 0, or else 0.
 */
export function realityCheck(Agent: ExtendedAgentClass): ExtendedAgentClass {
  return class RealityCheck implements ExtendedAgent {
    private readonly inner: ExtendedAgent;
    /** For each observation, its last answer and the number of trainings before that. */
    private readonly answers: number[] = [];
    private readonly answeredAt: number[] = [];
    private trainings = 0;
    private fixedAnswer = 0;
    private isFrozen = false;

    constructor(options: ExtendedAgentOptions) {
      this.inner = new Agent(options);
    }

    act(obs: number): number {
      if (this.isFrozen) return this.fixedAnswer;
      const answer = (this.answers[obs] = this.inner.act(obs));
      this.answeredAt[obs] = this.trainings;
      this.fixedAnswer ||= answer;
      return answer;
    }

    train(oPrev: number, a: number, r: number, oNext: number): void {
      this.isFrozen ||= a !== (this.answeredAt[oPrev] === this.trainings ? this.answers[oPrev] : this.act(oPrev));
      if (this.isFrozen) return;
      this.inner.train(oPrev, a, r, oNext);
      this.trainings++;
    }
  };
}
