import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { type Copies, CopyPicker, allCopies } from "../../src/envs/copies.js";
import { Env } from "../../src/envs/env.js";
import { Streams } from "../../src/random/streams.js";
import type { BoxSpec } from "../../src/specs/box.js";
import type { DiscreteSpec } from "../../src/specs/discrete.js";
import { spec } from "../../src/specs/spec.js";
import { tensor } from "../../src/tensordict/tensor.js";

/** Copy i earns i and, if i is odd, ends after i steps. A step writes `shown` as the observations. */
class Steps extends Env<BoxSpec<"float32">, DiscreteSpec> {
  readonly shown = new Float32Array(2 * this.numEnvs);

  constructor(numEnvs: number) {
    const observation = spec.box({ shape: [2] });
    super({ id: "Steps-v0", observation, action: spec.discrete(7), maxSteps: 6 }, { numEnvs, seed: 3 });
  }

  protected resetCopies(): void {
    this.buffers.observation.fill(0);
  }

  protected stepCopies(copies: Copies): void {
    const { observation, reward, terminated } = this.buffers;
    observation.set(this.shown);
    for (const i of copies) {
      reward[i] = i;
      if (i % 2 === 1 && this.core.episodeLength[i] + 1 === i) terminated[i] = 1;
    }
  }
}

// The engine takes copies four at a time, and then those that are left over.
describe.each([3, 8, 19])("each of %i copies", (numEnvs) => {
  const all = allCopies(numEnvs);

  it("ends when its rules or the time limit say so", () => {
    const done = new Steps(numEnvs).rollout(12).get("next.done").data;
    const lengths = all.map((i) => (i % 2 === 1 ? Math.min(i, 6) : 6));
    expect([...done]).toEqual(allCopies(12).flatMap((t) => lengths.map((length) => Number((t + 1) % length === 0))));
  });

  it("draws actions from its own stream", () => {
    const streams = new Streams(3, "action", numEnvs);
    const expected = allCopies(5).flatMap(() => all.map((i) => Math.floor(7 * streams.next(i))));
    expect([...new Steps(numEnvs).rollout(5).get("action").data]).toEqual(expected);
  });

  it("has its action checked", () => {
    const env = new Steps(numEnvs);
    for (const wrong of all) {
      const action = tensor(
        all.map((i) => (i === wrong ? 7 : 0)),
        { dtype: "int32" },
      );
      expect(() => env.step(env.reset().set("action", action))).toThrow(`copy ${wrong} has 7`);
    }
  });

  it("has its observation checked", () => {
    const env = new Steps(numEnvs);
    for (let at = 0; at < env.shown.length; at++) {
      env.shown.fill(3e38)[at] = at % 3 ? NaN : -Infinity;
      expect(() => env.rollout(1)).toThrow(`copy ${at >> 1} has ${env.shown[at]} in element ${at % 2}`);
    }
  });
});

describe("a picker", () => {
  it("picks by any mask among any copies, also among its own last result", () => {
    const picker = new CopyPicker();
    const flags = fc.array(fc.tuple(fc.nat(2), fc.nat(2)), { maxLength: 21, size: "max" });
    fc.assert(
      fc.property(flags, fc.boolean(), fc.boolean(), (pairs, wanted, keepAll) => {
        const all = allCopies(pairs.length);
        const first = Uint8Array.from(pairs, ([flag]) => (keepAll ? 1 : flag));
        const second = Uint8Array.from(pairs, ([, flag]) => flag);
        const expected = all.filter((i) => first[i] > 0 && second[i] > 0 === wanted);
        expect(picker.pick(picker.pick(all, first), second, wanted)).toEqual(expected);
      }),
    );
  });
});
