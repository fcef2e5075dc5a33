import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  type EnvSpec,
  RewardSign,
  StepCounter,
  TransformedEnv,
  envSpec,
  formatRegistry,
  make,
  register,
  registeredIds,
  spec,
  tensor,
} from "lockstep-rl";
import { train } from "lockstep-rl/node";
import { describe, expect, expectTypeOf, it, vi } from "vitest";
import { decodeValue, encodeValue } from "../../src/registry/json-values.js";
import { loadSource } from "../../src/registry/locate.js";
import { splitReference } from "../../src/registry/sources.js";
import { makeTestEnv } from "../../src/training/evaluation.js";
import { resolveSettings } from "../../src/training/settings.js";
import { counter, flat, walker } from "../support/envs.js";
import { scratchFolder } from "../support/scratch.js";

// Vitest's way of writing stacks ignores the source maps of files that it did not compile.
Reflect.deleteProperty(Error, "prepareStackTrace");

const throughJson = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;
const GAME = `{ id: "Game", observation: spec.discrete(1), action: spec.discrete(2), maxSteps: 3,
  reset: () => ({}), step: () => ({ reward: 2 }), observe: () => 0 }`;

function write(folder: string, name: string, text: string): string {
  writeFileSync(join(folder, name), `import { register, spec, StepCounter } from "lockstep-rl";\n${text}`);
  return join(folder, name);
}

register("acme/Count-v2", counter, { params: { pay: 2 } });
register("acme/Count-v10", counter, {
  numEnvs: 2,
  maxSteps: 4,
  rewardThreshold: 9,
  params: { pay: 10, start: 1 },
  transforms: [{ name: "StepCounter" }],
});
register("Plain", counter);

describe("ids", () => {
  it("takes the latest version by number, and reports the id", async () => {
    expect((await make("acme/Count")).id).toBe("acme/Count-v10");
    expect((await make("CartPole")).id).toBe("CartPole-v1");
    expect(registeredIds().filter((id) => id.startsWith("acme/"))).toEqual(["acme/Count-v2", "acme/Count-v10"]);
  });

  it.each([
    ["acne/Count-v2", 'there is no namespace "acne". Did you mean "acme"?'],
    ["acme/Cuont-v2", 'Did you mean "acme/Count-v2"?'],
    ["Count-v2", 'Did you mean "acme/Count-v2"?'],
    ["acme/Count-v11", 'there is no such version. Use one of "acme/Count-v2", "acme/Count-v10".'],
    ["CartPole-v0", 'that version is out of date. Use "CartPole-v1".'],
    ["Plain-v1", 'it has no versions. Use "Plain".'],
    ["a b", 'An id reads "Name-v0"'],
    ["py:", "must name an environment"],
    ["./envs.ts:", "a name after"],
    ["not-installed:My-v0", "no such package is installed"],
  ])("explains %s", (id, message) => expect(make(id)).rejects.toThrow(message));

  it.each<[string, unknown, object, string]>([
    ["Plain", counter, {}, "registered already (at "],
    ["Plain-v0", counter, {}, '"Plain" is registered'],
    ["CartPole", counter, {}, '"CartPole-v1" is registered'],
    ["a:b", counter, {}, "an id reads"],
    ["New-v0", { maxSteps: 3 }, {}, "the entry must be"],
    ["New-v0", counter, { maxStep: 3 }, 'Did you mean "maxSteps"?'],
  ])("refuses to register %s (%#)", (id, entry, options, message) => {
    expect(() => register(id, entry as string, options)).toThrow(message);
    expect(registeredIds()).not.toContain("New-v0");
  });

  it("replaces an id when asked to", async () => {
    register("Twice-v0", counter);
    register("Twice-v0", counter, { replace: true, maxSteps: 2 });
    expect((await make("Twice-v0")).maxSteps).toBe(2);
  });

  it.each([
    ["C:\\envs\\my.ts", { module: "C:\\envs\\my.ts" }],
    ["C:/envs/my.ts:a/B-v0", { module: "C:/envs/my.ts", name: "a/B-v0" }],
    ["file:///C:/my.ts", { module: "file:///C:/my.ts" }],
    ["file:///my.ts:B", { module: "file:///my.ts", name: "B" }],
    ["./a:b/my.ts", { module: "./a:b/my.ts" }],
    ["@a/b:C", { module: "@a/b", name: "C" }],
  ])("splits %s", (text, parts) => expect(splitReference(text)).toEqual(parts));
});

describe("defaults", () => {
  it("lie under the caller's options, and their transforms are new each time", async () => {
    const env = await make("acme/Count", { params: { start: 5 }, transforms: [new RewardSign()] });
    expectTypeOf(env).toEqualTypeOf<TransformedEnv>();
    expect([env.numEnvs, env.maxSteps, env.params.pay[0], env.params.start[0]]).toEqual([2, 4, 10, 5]);
    expect(env.transforms.map(({ name }) => name)).toEqual(["StepCounter", "RewardSign"]);
    expect((await make("acme/Count", { transforms: [] })).transforms[0]).not.toBe(env.transforms[0]);
    expect(await make(counter, { transforms: [] })).toBeInstanceOf(TransformedEnv);
  });

  it("make a variant of another id", async () => {
    register("Moon-v0", "CartPole-v1", { params: { gravity: 1.6 } });
    const env = await make("Moon-v0", { renderMode: "ansi" });
    expect([env.id, env.params.gravity[0], env.renderMode]).toEqual(["Moon-v0", 1.6, "ansi"]);
    expect(envSpec("Moon-v0")).toMatchObject({ entry: "CartPole-v1", maxSteps: 500, params: { gravity: 1.6 } });
  });
});

describe("lazy entries", () => {
  it("load on make, and not for a listing or a spec", async () => {
    const load = vi.fn(() => Promise.resolve({ default: counter }));
    register("Lazy-v0", load, { rewardThreshold: 3 });
    expect(formatRegistry()).toMatch(/^Lazy-v0 +\? +\? +\? +3$/m);
    expect(envSpec("Lazy").id).toBe("Lazy-v0");
    expect(load).not.toHaveBeenCalled();
    expect((await make("Lazy-v0")).id).toBe("Lazy-v0");
  });

  it("are found from the file that registers them, packages too", async () => {
    const folder = scratchFolder();
    const games = join(folder, "node_modules/games");
    mkdirSync(games, { recursive: true });
    writeFileSync(join(games, "package.json"), '{ "type": "module", "exports": { "import": "./main.js" } }');
    write(games, "main.js", `export const Boxed = ${GAME};`);
    write(folder, "game.ts", `export const Game = ${GAME};`);
    const file = write(
      folder,
      "envs.ts",
      `register("Near-v0", "./game.ts:Game"); register("Far-v0", "games:Boxed"); register("Gone-v0", "./game.ts:Gme");`,
    );
    expect(envSpec(await make(`${file}:Near`))).toMatchObject({ id: "Near-v0", entry: `${file}:Near-v0` });
    expect((await make("Far-v0")).maxSteps).toBe(3);
    await expect(make("Gone-v0")).rejects.toThrow('has no export "Gme" (it exports "Game")');
    await expect(make(file)).rejects.toThrow("Name an id that it registers");
    expect((await make(`${pathToFileURL(join(folder, "game.ts")).href}:Game`)).id).toBe("Game");
  });
});

describe("a spec", () => {
  it("remakes per-copy parameters, no time limit, and transforms added later", async () => {
    register("Walker-v3", walker, { transforms: [{ name: "RewardSign" }] });
    const envs = [
      await make("Walker", { numEnvs: 3, seed: "a", maxSteps: Infinity, transforms: [] }),
      await make("acme/Count", { params: { length: [2, Infinity] }, transforms: [] }),
    ];
    envs[1].setParams({ pay: [3, -4] });
    for (const env of envs) {
      env.append(new StepCounter({ maxSteps: 3 }));
      const remade = await make(throughJson(envSpec(env)));
      expect(envSpec(remade)).toEqual(envSpec(env));
      expect(remade.maxSteps).toBe(env.maxSteps);
      expect(remade.rollout(20)).toEqual(env.rollout(20));
    }
  });

  it("names a user's transform by its file, within any Compose", async () => {
    const name = write(scratchFolder(), "cut.ts", "export default class extends StepCounter {}");
    const inner = { name: "Compose", options: { transforms: [{ name, options: { maxSteps: 2 } }] } };
    const env = await make("Plain", { transforms: [{ name: "Compose", options: { transforms: [inner] } }] });
    expect(envSpec(env).transforms).toEqual([{ name, options: { maxSteps: 2 } }]);
    expect(flat((await make(envSpec(env))).rollout(3), "next.truncated")).toEqual([0, 1, 0]);
  });

  it("says what is code", async () => {
    const described = envSpec(
      await make(counter, { transforms: [new RewardSign(), new (class extends StepCounter {})()] }),
    );
    expect(described.fromCode).toEqual(["entry", "transforms.1"]);
    await expect(make(described)).rejects.toThrow('lacks "entry", "transforms.1", which was code');
  });

  it.each([
    [{ formatVersion: 2 }, "Update lockstep-rl"],
    [{ formatVersion: undefined }, '"formatVersion" must be'],
    [{ numEnv: 2 }, 'Did you mean "numEnvs"?'],
    [{ params: { gravity: { $number: "lots" } } }, '"$number" must be'],
  ])("is refused with %o", (change, message) =>
    expect(make({ ...envSpec("CartPole-v1"), ...change } as EnvSpec)).rejects.toThrow(message),
  );

  it("carries specs, tensors, typed arrays and infinities in options", () => {
    const options = {
      a: [-Infinity],
      b: Float64Array.of(0.1, Infinity),
      c: spec.box({ low: 0 }),
      d: tensor([[1], [2]]),
    };
    const onCode = vi.fn();
    expect(decodeValue(throughJson(encodeValue(options, onCode)))).toEqual(options);
    expect(onCode).not.toHaveBeenCalled();
    encodeValue({ f: [() => 1] }, onCode);
    expect(onCode).toHaveBeenCalledOnce();
  });
});

describe("training", () => {
  it("uses the resolved id's preset, and a registered number of copies", () => {
    expect(resolveSettings("CartPole", {})).toEqual(resolveSettings("CartPole-v1", {}));
    expect(resolveSettings("CartPole", {}).steps).toBe(98_304);
    expect(resolveSettings("acme/Count", {}).env.numEnvs).toBe(2);
  });

  it("knows a module's defaults once it is loaded", async () => {
    const source = `${write(scratchFolder(), "envs.ts", `register("Five-v0", ${GAME}, { numEnvs: 5 });`)}:Five`;
    await loadSource(source);
    expect(resolveSettings(source, {}).env.numEnvs).toBe(5);
  });

  it("records the resolved id and flat transforms, and keeps evaluation out of a Monitor's log", async () => {
    const [out, path] = [scratchFolder(), scratchFolder()];
    const members = [{ name: "Monitor", options: { path, logEvaluation: true } }, new RewardSign()];
    await train("CartPole", {
      steps: 64,
      numEnvs: 2,
      maxSteps: 4,
      out,
      transforms: [{ name: "Compose", options: { transforms: members } }],
    });
    expect(JSON.parse(readFileSync(join(out, "config.json"), "utf8"))).toMatchObject({
      environment: "CartPole-v1",
      transforms: [{ name: "Monitor", options: { path } }, { name: "RewardSign" }],
    });
    register("Logged-v0", counter, { transforms: members });
    (await makeTestEnv("Logged-v0", resolveSettings("Logged-v0", { maxSteps: 2 }).env)).rollout(5);
    expect(readdirSync(path)).toHaveLength(1);
  });

  it("refuses a VecNorm that is not frozen, before it makes anything", async () => {
    const folder = scratchFolder();
    const transforms = [{ name: "VecNorm" }];
    await expect(train("CartPole", { out: join(folder, "a"), transforms })).rejects.toThrow("normalizeObservations");
    expect(readdirSync(folder)).toEqual([]);
    const frozen = [{ name: "VecNorm", options: { frozen: true } }];
    expect(resolveSettings("CartPole", { transforms: frozen }).env.transforms).toEqual(frozen);
  });
});
