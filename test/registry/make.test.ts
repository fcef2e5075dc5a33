import { type Copies, Env, type EnvOptions, RewardSign, StepCounter, make, spec } from "lockstep-rl";
import { expect, it } from "vitest";
import { counter, flat } from "../support/envs.js";

class Clock extends Env {
  private readonly time = this.allocate("time");

  constructor(options?: EnvOptions) {
    super({ id: "Clock-v0", observation: spec.box(), action: spec.discrete(1), maxSteps: 2 }, options);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.time[i] = 0;
  }

  protected stepCopies(copies: Copies): void {
    // Only a first step pays, so the engine must clear the reward.
    for (const i of copies) if (this.time[i]++ === 0) this.buffers.reward[i] = 5;
  }
}

it("makes a subclass of Env", async () => {
  expect(flat((await make(Clock)).rollout(4), "next.reward")).toEqual([5, 0, 5, 0]);
});

it("makes transforms again from their JSON", async () => {
  const transforms = [new RewardSign(), new StepCounter({ maxSteps: 3 })];
  const configs = JSON.parse(JSON.stringify(transforms)) as { name: string }[];
  expect(configs).toEqual([
    { name: "RewardSign", options: {} },
    { name: "StepCounter", options: { maxSteps: 3 } },
  ]);
  expect((await make(counter, { transforms: configs })).rollout(5)).toEqual(
    (await make(counter, { transforms })).rollout(5),
  );
});

it.each<[unknown, object, string]>([
  ["Cartpole-v1", {}, 'Unknown environment "Cartpole-v1". Did you mean "CartPole-v1"? `lockstep list` shows all.'],
  ["CartPole-v1", { numEnv: 2 }, 'make: unknown option "numEnv". Did you mean "numEnvs"?'],
  ["CartPole-v1", { numEnvs: 1e9 }, '"numEnvs" must be at most 1000000'],
  [
    "CartPole-v1",
    { transforms: [{ name: "RewardSing" }] },
    'Unknown transform "RewardSing". Did you mean "RewardSign"?',
  ],
  ["CartPole-v1", { transforms: [StepCounter] }, "a transform is an object, such as new StepCounter()"],
  [{ ...counter, observation: spec.box({ shape: [10_000] }) }, { numEnvs: 1e6 }, "would take over 2 GiB"],
  [undefined, {}, "must be a defineEnv({ ... }) or a class that extends Env, but is undefined"],
])("explains bad input %#", async (source, options, message) => {
  await expect(make(source as string, options)).rejects.toThrow(message);
});
