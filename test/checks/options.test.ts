import { describe, expect, it } from "vitest";
import * as z from "zod";
import { count, parseOptions } from "../../src/checks/options.js";
import { nearest, show } from "../../src/checks/words.js";

const schema = z.strictObject({
  numEnvs: count.default(1),
  mode: z.enum(["a", "b"]).optional(),
  inner: z.strictObject({ depth: count }).optional(),
});

describe("parseOptions", () => {
  it("fills in defaults", () => {
    expect(parseOptions("make", schema, undefined)).toEqual({ numEnvs: 1 });
  });

  it.each([
    [{ num_envs: 2 }, 'make: unknown option "num_envs". Did you mean "numEnvs"?'],
    [{ zzz: 2 }, 'make: unknown option "zzz". Known: "numEnvs", "mode", "inner".'],
    [{ inner: { dept: 2 } }, 'make: unknown option "inner.dept". Did you mean "depth"?'],
    [{ numEnvs: 0 }, 'make: "numEnvs" must be at least 1, but got 0.'],
    [{ numEnvs: 1.5 }, 'make: "numEnvs" must be a whole number, but got 1.5.'],
    [{ mode: "c" }, 'make: "mode" must be "a" or "b", but got "c".'],
    [{ inner: {} }, 'make: "inner.depth" must be a whole number, but is missing.'],
    [4, "make: the options must be an object, but got 4."],
  ])("explains %j", (given, message) => {
    expect(() => parseOptions("make", schema, given)).toThrow(message);
  });
});

it("suggests only names that are close", () => {
  expect(nearest("cartpole", ["Acrobot-v1", "CartPole-v1"])).toBe("CartPole-v1");
  expect(nearest("Pong-v5", ["Acrobot-v1", "CartPole-v1"])).toBeUndefined();
});

it("keeps a huge or circular value short in a message", () => {
  const loop: Record<string, unknown> = { data: new Float32Array(1e6) };
  loop.self = loop;
  expect(show(loop).length).toBeLessThanOrEqual(80);
});
