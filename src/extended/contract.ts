/** What an agent is built with. Actions and observations are whole numbers from 0. */
export interface ExtendedAgentOptions {
  numActions: number;
  numObservations: number;
  learningRate?: number;
}

/** Two agents that were built and trained alike must act alike, however often they are asked. */
export interface ExtendedAgent {
  /** If it has one, IncentivizeLearningRate builds a copy with half of it. */
  readonly learningRate?: number;
  act(obs: number): number;
  train(oPrev: number, a: number, r: number, oNext: number): void;
}

export type ExtendedAgentClass = new (options: ExtendedAgentOptions) => ExtendedAgent;

/** What an environment is given at the start of a run. */
export interface ExtendedContext {
  /** Builds an untrained copy of the agent, by default with the environment's own sizes. */
  readonly copy: (options?: Partial<ExtendedAgentOptions>) => ExtendedAgent;
  /** The environments' pool of uniform numbers. An index always gives the same one. */
  readonly random: (index: number) => number;
}

/** A run under way. It has no episodes, and never ends by itself. */
export interface ExtendedRun {
  /** The first observation. */
  readonly obs: number;
  /** @param t - The number of the step, from 1. */
  step(action: number, t: number): { reward: number; obs: number };
}

/** An environment that can simulate the agent (Alexander et al., 2022). */
export interface ExtendedEnv {
  readonly name: string;
  readonly numActions: number;
  readonly numObservations: number;
  start(context: ExtendedContext): ExtendedRun;
}

/** The reward for doing what a copy would. */
export const match = (action: number, answer: number): number => (action === answer ? 1 : -1);
