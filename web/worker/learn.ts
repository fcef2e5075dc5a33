import { type Agent, Collector, type PolicyFiles, type Schedule, encodePolicy, evaluate, valueAt } from "lockstep-rl";
import { nextTurn } from "../../src/collectors/next-turn.js";
import { ALGORITHMS, type Algorithm, algorithmName } from "../../src/training/algorithms.js";
import { fitBatch, presetFor } from "../../src/training/presets.js";
import { toAbsolute } from "../../src/training/schedules.js";
import type { Report, Settings, Stage } from "../protocol.js";
import { makeStage } from "./stage.js";

/** How the page steers a worker's loop. */
export interface Controls {
  readonly report: (message: Report) => void;
  /** A promise, while the page has paused. */
  readonly unpaused: () => Promise<void> | undefined;
  learningRate?: number;
  files?: PolicyFiles;
}

/** The points of a whole curve, at least. */
const POINTS = 100;
const MILLISECONDS = { progress: 200, policy: 400 };
const EPISODES = 100;

export async function learn(stage: Stage, name: string, settings: Settings, controls: Controls): Promise<void> {
  const { report } = controls;
  const algo = algorithmName(name);
  const algorithm: Algorithm = ALGORITHMS[algo];
  const preset = presetFor(algo, stage.code === undefined ? stage.id : "");
  const { steps = preset.steps, numEnvs = preset.numEnvs, seed = 0, learningRate, ...chosen } = settings;
  const tuned = Object.entries(preset.agent).map(([key, value]) => [key, toAbsolute(key, value, steps)] as const);
  const usual = algorithm.schema.parse(Object.fromEntries(tuned)) as {
    learningRate: Schedule;
    gamma: number;
    hidden?: number[];
  };
  controls.learningRate = learningRate;
  const rate = (at: number): number => controls.learningRate ?? valueAt(usual.learningRate, at);

  const env = await makeStage(stage, numEnvs, seed);
  const agent = (await algorithm.create(env, {
    ...Object.fromEntries(tuned),
    ...chosen,
    seed,
    learningRate: rate,
  })) as Agent;
  const framesPerBatch = fitBatch(preset, numEnvs, steps);
  const collector = new Collector(env, agent.policy, { framesPerBatch, totalFrames: steps, reuseBatch: true });
  const isOnPolicy = !agent.replay;
  report({
    type: "started",
    lossName: isOnPolicy ? "Value loss" : "Critic loss",
    presets: {
      steps: String(preset.steps),
      numEnvs: String(preset.numEnvs),
      learningRate: String(valueAt(usual.learningRate, 0)),
      gamma: String(usual.gamma),
      hidden: usual.hidden?.join(", ") ?? "automatic",
      seed: "0",
    },
  });
  await train(agent, collector, controls);
  const test = await makeStage(stage, 20, `${seed}/evaluation`);
  const { meanReturn } = await evaluate(test, agent.policy, { episodes: EPISODES });
  report({ type: "done", meanReturn, episodes: EPISODES });
}

async function train(agent: Agent, collector: Collector, { report, unpaused }: Controls): Promise<void> {
  const totalSteps = collector.options.totalFrames;
  const sharePolicy = async (): Promise<void> => report({ type: "policy", files: await encodePolicy(agent.policy) });
  let [seconds, sharedAt] = [0, -Infinity];
  while (collector.frames < totalSteps) {
    const [began, until] = [performance.now(), Math.min(collector.frames + totalSteps / POINTS, totalSteps)];
    let [episodes, earned] = [0, 0];
    let loss: number;
    do {
      const metrics = agent.update(collector.collect()) as Partial<Record<string, number>>;
      const { count, meanReturn } = collector.episodes;
      episodes += count;
      earned += count > 0 ? count * meanReturn : 0;
      loss = metrics.valueLoss ?? metrics.criticLoss ?? metrics.loss ?? NaN;
    } while (collector.frames < until && performance.now() < began + MILLISECONDS.progress);
    seconds += (performance.now() - began) / 1000;
    report({ type: "progress", steps: collector.frames, totalSteps, seconds, meanReturn: earned / episodes, loss });
    await nextTurn();
    if (unpaused() || performance.now() > sharedAt + MILLISECONDS.policy) {
      await sharePolicy();
      sharedAt = performance.now();
    }
    await unpaused();
  }
  await sharePolicy();
}
