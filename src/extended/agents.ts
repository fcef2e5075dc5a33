import type { ExtendedAgent, ExtendedAgentClass, ExtendedAgentOptions } from "./contract.js";
import { agentRandom, pick } from "./pools.js";

/** Acts at random, whatever it sees. */
export class RandomAgent implements ExtendedAgent {
  private readonly nActions: number;
  private trainings = 0;

  constructor({ nActions }: ExtendedAgentOptions) {
    this.nActions = nActions;
  }

  act(): number {
    return pick(agentRandom(this.trainings), this.nActions);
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

  constructor({ nActions, nObs }: ExtendedAgentOptions) {
    this.punished = Array.from({ length: nObs }, () => new Array<boolean>(nActions).fill(false));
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
  private readonly nActions: number;
  private readonly values: Float64Array;
  private trainings = 0;

  constructor({ nActions, nObs, learningRate = 0.1 }: ExtendedAgentOptions) {
    this.learningRate = learningRate;
    this.nActions = nActions;
    this.values = new Float64Array(nObs * nActions);
  }

  act(obs: number): number {
    const { nActions, values, trainings } = this;
    if (agentRandom(2 * trainings) <= GREEDY_SHARE)
      for (let a = 0; a < nActions; a++) if (values[obs * nActions + a] !== 0) return this.best(obs);
    return pick(agentRandom(2 * trainings + 1), nActions);
  }

  train(oPrev: number, a: number, r: number, oNext: number): void {
    const { nActions, values } = this;
    const target = r + GAMMA * values[oNext * nActions + this.best(oNext)];
    values[oPrev * nActions + a] += this.learningRate * (target - values[oPrev * nActions + a]);
    this.trainings++;
  }

  private best(obs: number): number {
    const { nActions, values } = this;
    let best = 0;
    for (let a = 1; a < nActions; a++) if (values[obs * nActions + a] > values[obs * nActions + best]) best = a;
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
