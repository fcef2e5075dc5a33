import { TensorDict, make, stack, stepMdp, tensor } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { acting, counter, flat, ints, walker } from "../support/envs.js";

const only = (key: string, mask: boolean[]) => new TensorDict({ [key]: tensor(mask) }, [mask.length]);

describe("reset", () => {
  it("given only _reset, restarts those copies and shows the others as they were", async () => {
    const env = await make(counter, { numEnvs: 2, params: { start: [0, 1] } });
    let td = env.reset();
    for (let t = 0; t < 3; t++) td = stepMdp(env.step(acting(td)));
    expect(flat(td, "observation")).toEqual([3, 4]);
    expect(flat(env.reset(only("_reset", [true, false])), "observation")).toEqual([0, 4]);
  });

  it("leaves the transition before it alone", async () => {
    const env = await make(counter, { params: { start: 8, length: 1 } });
    const transition = env.step(acting(env.reset()));
    env.setParams({ start: 0 });
    expect(flat(env.reset(stepMdp(transition).set("_reset", transition.get("next.done"))), "observation")).toEqual([0]);
    expect([flat(transition, "next.observation"), flat(transition, "next.done")]).toEqual([[9], [1]]);
  });

  it("with a seed, starts as an environment made with it does", async () => {
    const [used, fresh] = await Promise.all([make(walker, { numEnvs: 3 }), make(walker, { numEnvs: 3, seed: 5 })]);
    used.rollout(4);
    expect(used.reset(undefined, { seed: 5 })).toEqual(fresh.reset());
    expect(used.rollout(9)).toEqual(fresh.rollout(9));
  });

  it("refuses to show copies that never started, and options in the TensorDict's place", async () => {
    const env = await make(counter, { numEnvs: 2 });
    expect(() => env.reset(only("_reset", [true, false]))).toThrow(
      "no episode has started. Call reset() on all copies first.",
    );
    expect(() => env.reset({ seed: 1 } as never)).toThrow("Write reset(undefined, { seed }).");
  });
});

describe("step", () => {
  it("returns the transition, in the documented layout", async () => {
    const env = await make("CartPole-v1", { numEnvs: 3 });
    const layout = env
      .step(acting(env.reset()))
      .leaves()
      .map(([path, leaf]) => `${path.join(".")} ${leaf.dtype} ${leaf.shape.join()}`);
    expect(layout).toEqual([
      "observation float32 3,4",
      "action int32 3",
      "next.observation float32 3,4",
      "next.reward float32 3",
      "next.terminated bool 3",
      "next.truncated bool 3",
      "next.done bool 3",
    ]);
  });

  it("moves only the copies in _step, and pays the others nothing", async () => {
    const env = await make(counter, { numEnvs: 2 });
    env.step(acting(env.reset()));
    const transition = env.step(only("_step", [false, true]).set("action", ints([99, 0])));
    expect([flat(transition, "next.observation"), flat(transition, "next.reward")]).toEqual([
      [1, 2],
      [0, 1],
    ]);
  });

  it("refuses a finished copy, and moves none", async () => {
    const env = await make(counter, { numEnvs: 2, params: { length: [5, 1] } });
    const td = acting(stepMdp(env.step(acting(env.reset()))));
    expect(() => env.step(td)).toThrow('Counter-v0: copy 1 has finished its episode. Reset it with "_reset"');
    expect(flat(env.step(td.set("_step", tensor([true, false]))), "next.observation")).toEqual([2, 1]);
  });

  it("sets both flags when the task ends at the time limit", async () => {
    const env = await make(counter, { numEnvs: 3, maxSteps: 2, params: { length: [1, 2, 3] } });
    const last = env.rollout(2).index(1);
    expect(["terminated", "truncated", "done"].map((key) => flat(last, `next.${key}`))).toEqual([
      [1, 1, 0],
      [0, 1, 1],
      [1, 1, 1],
    ]);
  });

  it("returns nested tensors that never change, even if the caller reuses its action", async () => {
    const env = await make(walker, { numEnvs: 2, maxSteps: Infinity });
    const td = acting(env.reset(), 1);
    const kept = env.step(td);
    const copy = kept.clone();
    td.get("action").data.fill(2);
    env.rollout(2);
    expect(kept).toEqual(copy);
  });

  it.each([
    [ints([0, 2]), 'CartPole-v1: "action" must be int32 [2] with values 0 to 1, but copy 1 has 2.'],
    [tensor([0, 1]), '"action" must be int32 [2], but it is float32 [2]. Make it with tensor(values, { dtype: "int32"'],
    [ints([[0], [1]]), '"action" must be int32 [2], but it is int32 [2, 1].'],
  ])("refuses a wrong action, and loses nothing %#", async (action, message) => {
    const env = await make("CartPole-v1", { numEnvs: 2 });
    const td = env.reset();
    const before = env.snapshot();
    expect(() => env.step(td.set("action", action))).toThrow(message);
    expect(env.snapshot()).toEqual(before);
  });

  it.each([2.5, NaN])("refuses the torque %d", async (torque) => {
    const env = await make("Pendulum-v1");
    expect(() => env.step(env.reset().set("action", tensor([[torque]])))).toThrow(
      `values -2 to 2, but copy 0 has ${torque}.`,
    );
  });

  it("names the key and the copy of a NaN", async () => {
    const env = await make("Pendulum-v1", { numEnvs: 3, params: { l: [1, 1, 0] } });
    expect(() => env.rollout(1, (td) => td.set("action", env.actionSpec.zero([3])))).toThrow(
      'Pendulum-v1: "observation" must be finite, but copy 2 has NaN in element 0.',
    );
  });
});

describe("rollout", () => {
  it("resets within the step: no action is dropped, and no transition spans two episodes", async () => {
    const received: number[] = [];
    const env = await make({
      ...counter,
      step(state: { count: number }, action: number) {
        received.push(action);
        return { reward: 0, terminated: ++state.count === 3 };
      },
    });
    let turn = 0;
    const batch = env.rollout(6, (td) => acting(td, [2, 0, 1, 1, 2, 0][turn++]));
    expect([batch.batchSize, batch.names]).toEqual([
      [6, 1],
      ["time", "env"],
    ]);
    expect(flat(batch, "observation")).toEqual([0, 1, 2, 0, 1, 2]);
    expect(flat(batch, "next.observation")).toEqual([1, 2, 3, 1, 2, 3]);
    expect([received, flat(batch, "action")]).toEqual([[2, 0, 1, 1, 2, 0], received]);
  });

  it("shows the policy each episode's real start, in TensorDicts that it may keep", async () => {
    const seen: TensorDict[] = [];
    const env = await make(counter, { params: { start: 7, length: 2 } });
    env.rollout(5, (td) => seen.push(acting(td)));
    expect(seen.flatMap((td) => flat(td, "observation"))).toEqual([7, 8, 7, 8, 7]);
  });

  it("equals a loop of step, stepMdp and reset", async () => {
    const [env, twin] = await Promise.all([make(walker, { numEnvs: 4 }), make(walker, { numEnvs: 4 })]);
    let td = env.reset();
    const transitions = Array.from({ length: 20 }, () => {
      const transition = env.step(td.set("action", env.sampleAction()));
      td = env.reset(stepMdp(transition).set("_reset", transition.get("next.done")));
      return transition;
    });
    expect(stack(transitions)).toEqual(twin.rollout(20));
  });

  it.each([walker, "CartPole-v1", "Pendulum-v1"])(
    "gives a copy the same data in a batch of any size %#",
    async (source) => {
      const [few, many] = await Promise.all([2, 9].map((numEnvs) => make(source, { numEnvs, seed: 3 })));
      expect(many.rollout(60).slice(0, 2, "env")).toEqual(few.rollout(60));
    },
  );

  it("acts at random only within the mask", async () => {
    const batch = (await make(walker, { numEnvs: 8 })).rollout(50);
    const mask = flat(batch, "action_mask");
    expect(flat(batch, "action").every((action, row) => mask[3 * row + action] === 1)).toBe(true);
    expect(new Set(flat(batch, "action")).size).toBe(3);
  });

  it("records the other keys that a policy sets", async () => {
    const env = await make(counter);
    const batch = env.rollout(3, (td) =>
      acting(td).set("note.twice", tensor(td.get("observation").data.map((x) => 2 * x))),
    );
    expect(flat(batch, "note.twice")).toEqual([0, 2, 4]);
  });

  it("explains a policy that it cannot use", async () => {
    const env = await make(counter);
    expect(() => env.rollout(1, () => 0)).toThrow('"action" must be int32 [1], but it is missing.');
    expect(() => env.rollout(1, (td) => Promise.resolve(acting(td)))).toThrow("the policy returned a promise");
    expect(() => env.rollout(2, (td) => acting(td).set(`at${flat(td, "observation")[0]}`, tensor([0])))).toThrow(
      "Set the same keys at every step.",
    );
    expect(() => env.rollout(1e10)).toThrow("too large to hold");
  });
});

describe("parameters", () => {
  it("differ by copy, and change from the next step on", async () => {
    const env = await make(counter, { numEnvs: 2, params: { pay: [1, 2] } });
    const td = acting(env.reset());
    expect(flat(env.step(td), "next.reward")).toEqual([1, 2]);
    env.setParams({ pay: 5 });
    expect(flat(env.step(td), "next.reward")).toEqual([5, 5]);
  });

  it("are all checked before any changes", async () => {
    const env = await make("CartPole-v1", { numEnvs: 2 });
    expect(() => env.setParams({ length: 1, gravty: 1 })).toThrow(
      'unknown parameter "gravty". Did you mean "gravity"?',
    );
    expect(() => env.setParams({ length: [1, 2, 3] })).toThrow("an array of 2 (one for each copy), but got 3.");
    expect(() => env.setParams({ length: [1, "2"] })).toThrow('copy 1 has "2"');
    expect(Array.from(env.params.length)).toEqual([0.5, 0.5]);
  });
});
