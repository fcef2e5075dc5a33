import type { Tensor, io } from "@tensorflow/tfjs-core";
import { Collector, type NetworkPolicy, Primer, RecurrentPPO, TensorDict } from "lockstep-rl";
import { decodePolicy, defineEnv, encodePolicy, make, runEpisodes, spec, toAgent } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { bindPolicy } from "../../src/envs/policy.js";
import { PolicyState } from "../../src/envs/policy-state.js";
import { core, tf } from "../networks/reference.js";

const STEPS = 4;
/** The return is the sum of the actions, so it tells whether any of them differs. */
const game = defineEnv({
  id: "Drift-v0",
  observation: spec.box({ low: 0, high: 100, shape: [2] }),
  action: spec.box({ low: -50, high: 150, shape: [1] }),
  maxSteps: STEPS,
  reset: ({ rng }) => ({ at: [10 * rng(), 50 + rng()] }),
  step: (_state, action) => ({ reward: action[0], terminated: false }),
  observe: ({ at }) => at,
});
const open = (numEnvs = 1) => make(game, { numEnvs, seed: 1 });

describe.each(["gru", "lstm"] as const)("a policy with a %s", async (cell) => {
  const env = await open(4);
  const agent = await RecurrentPPO.create(env, { cell, units: 6, hidden: [5], hiddenAfter: [], learningRate: 0.01 });
  for (const batch of new Collector(env, agent.policy, { framesPerBatch: 32, totalFrames: 64 })) agent.update(batch);
  const { policy } = agent;
  const size = policy.network.stateSize;
  const greedy = new Collector(await open(), policy, { framesPerBatch: 2 * STEPS, greedy: true }).collect();
  const observations = greedy.get("observation").reshape([-1, 2]).toArray() as number[][];
  const actions = [...greedy.get("action").data];

  it("records the state before each step, which is zero as an episode starts and only then", () => {
    const states = greedy.get("recurrent_state").reshape([-1, size]).toArray() as number[][];
    expect(states.map((state) => state.every((value) => value === 0))).toEqual(states.map((_, t) => t % STEPS === 0));
    expect(observations[1]).toEqual(observations[0]);
    expect(actions[1]).not.toBe(actions[0]);
  });

  it("moves the states of the acting copies alone", async () => {
    const { stage, core: inner } = await open(3);
    const state = new PolicyState(3);
    stage.reset(inner.all, {});
    bindPolicy(policy, stage.port, { where: "test", random: inner.actionRandom, greedy: true, state }).act([1]);
    const rows = state.take("recurrent_state", [size]).toArray() as number[][];
    expect(rows.map((row) => row.some(Boolean))).toEqual([false, true, false]);
  });

  it("acts on plain values with a state that the game keeps, and never without one", () => {
    let state = policy.initialState();
    const taken = observations.map((observation, t) => {
      if (t === STEPS) state = policy.initialState();
      return policy.act(observation, { state })[0];
    });
    expect(taken).toEqual(actions);
    expect(() => policy.act(observations[0])).toThrow(/policy\.initialState\(\)/);
    expect(() => policy.act(observations[0], { state: new Float32Array(1) })).toThrow(`${size} values, but got 1`);
  });

  it("applies to stored rows from their own states, and hands the next ones on", () => {
    const td = policy.apply(greedy.select("observation", "recurrent_state").clone());
    expect([...td.get("action").data]).toEqual(actions);
    expect(td.get("recurrent_state").data).toEqual(greedy.get("recurrent_state").data);
    expect(td.get("next.recurrent_state").index(0).data).toEqual(greedy.get("recurrent_state").index(1).data);
    expect(() => policy.apply(greedy.select("observation"))).toThrow(/recurrent_state.*The policy is recurrent/);
  });

  it("remembers inside a policy function, when a Primer carries the state", async () => {
    const primer = new Primer({ specs: { recurrent_state: spec.box({ shape: [size] }) } });
    for (const acting of [(td: TensorDict) => policy.apply(td), policy]) {
      const primed = await make(game, { seed: 1, transforms: [primer] });
      const batch = new Collector(primed, acting, { framesPerBatch: 2 * STEPS, greedy: true }).collect();
      expect([...batch.get("action").data]).toEqual(actions);
      expect(batch.get("recurrent_state").data).toEqual(greedy.get("recurrent_state").data);
    }
  });

  it("serves others' loops through toAgent", async () => {
    const sums = [0, STEPS].map((first) => actions.slice(first, first + STEPS).reduce((sum, action) => sum + action));
    for (const player of [policy, toAgent(policy)])
      expect((await runEpisodes(await open(), player, { episodes: 2, greedy: true })).returns).toEqual(sums);

    const model = toAgent(policy);
    let state: Float32Array | null = null;
    for (const [t, observation] of observations.entries()) {
      const answer = model.predict(observation, { state, episodeStart: t % STEPS === 0 });
      expect(answer[0]).toEqual([actions[t]]);
      state = answer[1];
    }
    expect(() => model.predict(observations[0])).toThrow(/no episode is under way/);
    expect(() => model.selectAction(observations[0])).toThrow(/no episode is under way/);
    model.observeFirst({});
    expect([0, 1].flatMap((t) => model.selectAction(observations[t]))).toEqual(actions.slice(0, 2));
    model.observe(0, { last: () => true });
    expect(() => model.selectAction(observations[0])).toThrow(/no episode is under way/);
  });

  it("is saved bit for bit, as a model that plain tfjs runs on whole episodes", async () => {
    const files = await encodePolicy(policy);
    const play = async (player: NetworkPolicy) =>
      (await open(3)).rollout(6, player).select("action", "recurrent_state");
    expect(await play(await decodePolicy(files))).toEqual(await play(policy));

    const json = JSON.parse(files.model) as io.ModelJSON;
    const specs = core.io.getWeightSpecs(json.weightsManifest);
    const artifacts = core.io.getModelArtifactsForJSONSync(json, specs, files.weights.slice().buffer);
    const model = await tf.loadLayersModel(core.io.fromMemory(artifacts));
    const predicted = model.predict(core.tensor(observations.flat(), [2, STEPS, 2])) as Tensor;
    expect(predicted.shape).toEqual([2, STEPS, 1]);
    expect(predicted.dataSync()).toBeCloseToAll(actions, 1e-4);
  });
});
