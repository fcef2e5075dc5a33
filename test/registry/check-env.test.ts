import {
  type CheckOptions,
  type Copies,
  Env,
  type EnvDefinition,
  type EnvOptions,
  type EnvSource,
  type TransformHooks,
  type Layer,
  StepCounter,
  type TensorDict,
  Transform,
  checkEnv,
  make,
  registeredIds,
  spec,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { walker } from "../support/envs.js";

interface State {
  x: number;
  t: number;
}
type Rules = EnvDefinition<ReturnType<typeof box>, ReturnType<typeof spec.discrete>, State>;

const box = () => spec.box({ low: -100, high: 100 });

/** A sound random walk, which each case breaks in one way. */
const sound: Rules = {
  id: "Walk-v0",
  observation: box(),
  action: spec.discrete(2),
  maxSteps: 20,
  reset: ({ rng }) => ({ x: rng(), t: 0 }),
  step(state, action, { rng }) {
    state.x += action - rng();
    state.t++;
    return { reward: 1, terminated: rng() < 0.1 };
  },
  observe: ({ x }) => x,
};
const soundStep = (...all: Parameters<Rules["step"]>) => sound.step(...all) as Awaited<ReturnType<Rules["step"]>>;
const walk = (changes: Partial<Rules>) => ({ ...sound, ...changes }) as EnvDefinition;
const loosely = (changes: Record<string, unknown>) => ({ ...sound, ...changes }) as EnvDefinition;
const ending = (end: (state: State) => boolean): Rules["step"] => {
  return (state, action, context) => ({ ...soundStep(state, action, context), terminated: end(state) });
};

/** The same walk, batched. */
class Walk extends Env {
  protected x = this.allocate("x");

  constructor(options?: EnvOptions) {
    super({ id: "Walk-v0", observation: box(), action: spec.discrete(2), maxSteps: 20 }, options);
  }

  protected get shown(): Float32Array {
    return this.buffers.observation as Float32Array;
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.shown[i] = this.x[i] = this.random.next(i);
  }

  protected stepCopies(copies: Copies): void {
    for (const i of copies) {
      this.shown[i] = this.x[i] += (this.buffers.action as Int32Array)[i] - this.random.next(i);
      this.buffers.reward[i] = 1;
    }
  }
}

/** `Walk`, with more done after each step or reset. */
function batched(hooks: Partial<Record<"step" | "reset", (env: Open, copies: Copies) => void>>): typeof Walk {
  return class extends Walk {
    field = new Float64Array(this.numEnvs);

    protected override resetCopies(copies: Copies): void {
      super.resetCopies(copies);
      hooks.reset?.(this as unknown as Open, copies);
    }

    protected override stepCopies(copies: Copies): void {
      super.stepCopies(copies);
      hooks.step?.(this as unknown as Open, copies);
    }
  };
}
interface Open {
  numEnvs: number;
  x: Float64Array;
  field: Float64Array;
  shown: Float32Array;
  buffers: Record<"terminated" | "done", Uint8Array>;
}

function transform(bind: (layer: Layer) => TransformHooks): Transform {
  return new (class Mine extends Transform {
    bind = bind;
  })();
}

const verdicts = async (source: EnvSource | Env, options?: CheckOptions): Promise<string[]> =>
  (await checkEnv(source, options)).map(({ severity, check, message }) => `${severity} ${check}: ${message}`);

async function expectOnly(source: EnvSource, pattern: RegExp, options?: CheckOptions): Promise<void> {
  expect(await verdicts(source, { steps: 45, ...options })).toEqual([expect.stringMatching(pattern)]);
}

it.each(registeredIds())("finds no error in %s", async (id) => {
  expect((await verdicts(id)).filter((verdict) => verdict.startsWith("error"))).toEqual([]);
});

it("finds nothing in sound environments", async () => {
  for (const source of [walk({}), Walk, walker]) expect(await verdicts(source, { steps: 45 })).toEqual([]);
});

describe("a definition", () => {
  let outside = 0;
  let episodes = 0;
  const hidden = new WeakMap<State, number>();
  const unseeded = (): number => Reflect.get(Math, "random")();
  const steer = (action: object, move: (value: number) => number) =>
    loosely({ action, step: (state: State, value: number) => ({ reward: (state.x = move(value)) }) });

  it.each<[string, EnvDefinition, RegExp]>([
    ["has no step", loosely({ step: undefined }), /^error make: .*"step" must be a function/],
    ["throws", walk({ step: () => JSON.parse("{") as never }), /^error run: .*step\(\) threw for copy 0/],
    ["gives the wrong shape", loosely({ observe: () => [1, 2] }), /^error specs: .*as one number/],
    ["gives fractions as whole numbers", loosely({ observation: spec.discrete(9) }), /^error specs: .*whole number/],
    ["leaves its bounds", walk({ observe: ({ x }) => x + 200 }), /^error specs: .*values -100 to 100/],
    ["gives NaN", walk({ observe: ({ x, t }) => (t > 2 ? NaN : x) }), /^error finite: .*has NaN\.$/],
    ["allows no action", walk({ actionMask: ({ t }) => [t < 3, t < 3] }), /^error mask/],
    ["fails at a bound", steer(spec.box({ low: 0, high: 1 }), Math.log), /^error actions: .*lowest.*Infinity/],
    ["calls Math.random", walk({ reset: () => ({ x: unseeded(), t: 0 }) }), /^error seeding: .*Math\.random/],
    ["reads the date", walk({ observe: ({ x }) => x + Math.round(Date.now() / 1e9) / 1e3 }), /^error seeding: .*Date/],
    ["counts outside", walk({ reset: () => ({ x: 1 / ++episodes, t: 0 }) }), /^error seeding: Two runs/],
    [
      "keeps its state in a module",
      walk({
        reset: ({ rng }) => ({ x: (outside = rng()), t: 0 }),
        step: (state, action) => ({ reward: (state.x = outside += action - 0.5) }),
      }),
      /^error independence: Running a second/,
    ],
    [
      "has a closure",
      loosely({ reset: (c: never) => ({ ...(sound.reset(c) as State), f: () => 1 }) }),
      /^error snapshot: .*\.f/,
    ],
    [
      "hides state",
      walk({ observe: (state) => state.x + (hidden.get(state) ?? (hidden.set(state, state.x), state.x)) }),
      /^error snapshot: .*the same environment/,
    ],
    ["never ends", walk({ maxSteps: undefined, step: ending(() => false) }), /^warning episodes: No episode/],
    ["terminates on time", walk({ step: ending(({ t }) => t === 7) }), /^warning episodes: .*exactly 7 steps/],
    ["ends at once", walk({ step: ending(() => true) }), /^warning episodes: .*first step/],
    [
      "is deterministic",
      walk({ reset: () => ({ x: 0, t: 0 }), step: (state, action) => ({ reward: (state.x += action) }) }),
      /^note seeding/,
    ],
    ["ignores actions", walk({ step: (state, _, c) => sound.step(state, 0, c) }), /^warning design: Other actions/],
    ["pays nothing", walk({ step: (...all) => ({ ...soundStep(...all), reward: 0 }) }), /^warning design: Every rew/],
    ["has unbounded actions", steer(spec.box(), Math.tanh), /^warning design: "action" has no bounds/],
    ["cannot render", walk({ render: () => JSON.parse("{") as never }), /^error render: .*render\(\) threw/],
    ["moves when rendered", walk({ render: (state) => String(state.x++) }), /^error render: Rendering changes/],
    ["renders one picture", walk({ render: () => "x" }), /^warning render/],
  ])("that %s gets one finding", (_, definition, pattern) => expectOnly(definition, pattern));

  it("gets a finding for each of two faults, and has the spies taken off", async () => {
    const before = [Date.now, Reflect.get(Math, "random")];
    const found = await checkEnv(walk({ observe: () => 200 + unseeded() }));
    expect(found.map(({ check }) => check)).toEqual(["specs", "seeding"]);
    expect([Date.now, Reflect.get(Math, "random")]).toEqual(before);
  });

  it.each([
    [
      { observation: spec.box({ low: 0, high: 255, shape: [1, 1, 1] }), observe: (): number[] => [0] },
      "looks like an image",
    ],
    [{ observation: spec.box({ low: 1, high: 1 }), observe: (): number => 1 }, "can only be 1"],
    [{ observation: spec.discrete(1e6), observe: (): number => 1 }, "has 1000000 values"],
    [{ action: spec.discrete(1) }, "has only one choice"],
  ])("is warned of a doubtful spec %#", async (changes, words) => {
    expect(await verdicts(loosely(changes), { steps: 9 })).toContainEqual(expect.stringContaining(words));
  });
});

describe("a class", () => {
  class Deaf extends Walk {
    constructor() {
      super({});
    }
  }
  class Leaky extends Walk {
    override reset(...all: Parameters<Env["reset"]>): TensorDict {
      return super.reset(...all).set("observation", this.core.port.output.get("observation"));
    }
  }
  class Bare extends Walk {
    override reset(...all: Parameters<Env["reset"]>): TensorDict {
      return super.reset(...all).exclude("observation");
    }
  }
  class Clones extends Walk {
    private readonly level: number;
    constructor(options: EnvOptions = {}) {
      super(options);
      this.level = Number(String(options.seed).at(-1));
    }
    protected override resetCopies(copies: Copies): void {
      for (const i of copies) this.shown[i] = this.level;
    }
    protected override stepCopies(copies: Copies): void {
      for (const i of copies) this.buffers.reward[i] = (this.buffers.action as Int32Array)[i];
    }
  }
  const each = (act: (env: Open, i: number) => unknown) => (env: Open, copies: Copies) => {
    for (const i of copies) act(env, i);
  };

  it.each<[string, typeof Walk, RegExp]>([
    ["drops its options", Deaf, /^error make: It was asked for 4 copies/],
    ["writes done", batched({ step: each((env, i) => (env.buffers.done[i] = 1)) }), /^error done: .*done = 1/],
    ["starts ended", batched({ reset: each((env, i) => (env.buffers.terminated[i] = 1)) }), /^error done: .*reset/],
    ["resets all outputs", batched({ reset: (env) => env.shown.fill(0) }), /^error partial-reset: A reset that left/],
    ["resets all states", batched({ reset: (env) => env.x.fill(0) }), /^error partial-reset: .*future/],
    [
      "steps all copies",
      batched({ step: (env) => env.x.forEach((_, i) => (env.x[i] *= 0.9)) }),
      /^error partial-step: .*future/,
    ],
    ["uses numEnvs", batched({ reset: each((env, i) => (env.x[i] += env.numEnvs)) }), /^error independence: .*batch/],
    [
      "keeps state over a reset",
      batched({ step: each((env, i) => (env.shown[i] += env.field[i]++ / 100)) }),
      /^error reset: After earlier/,
    ],
    [
      "has state in a plain field",
      batched({
        reset: each((env, i) => (env.field[i] = 0)),
        step: each((env, i) => (env.shown[i] += env.field[i]++)),
      }),
      /^error snapshot/,
    ],
    ["gives all copies one draw", Clones, /^error seeding: .*all copies are identical/],
    ["hands out its buffers", Leaky, /^error results: The "observation" that reset\(\) returned changed/],
    ["returns less than its spec", Bare, /^error specs: reset\(\): "observation" .* missing/],
  ])("that %s gets one finding", (_, source, pattern) => expectOnly(source, pattern));
});

describe("a transform", () => {
  const counting = (options: {
    hidden?: boolean;
    high?: number;
    clear?: (steps: Float64Array, copies: Copies) => void;
  }) =>
    transform((layer) => {
      const shown = layer.outputs.write("count", spec.box({ high: options.high }));
      const steps = options.hidden ? new Float64Array(layer.numEnvs) : layer.allocate("steps");
      const { clear = (_, copies) => copies.forEach((i) => (steps[i] = 0)) } = options;
      return {
        afterReset: (copies) => clear(steps, copies),
        update: (copies) => copies.forEach((i) => (shown[i] = steps[i]++)),
      };
    });

  it.each<[string, Transform, RegExp]>([
    ["reads a missing key", transform((layer) => (layer.outputs.read("pixels"), {})), /^error make: .*"pixels"/],
    ["breaks its spec", counting({ high: 3 }), /^error specs: .*"count"/],
    ["clears every copy", counting({ clear: (steps) => steps.fill(0) }), /^error partial-reset/],
    ["clears none", counting({ clear: () => undefined }), /^error reset/],
    ["hides its state", counting({ hidden: true }), /^error snapshot/],
  ])("that %s gets one finding", (_, broken, pattern) => expectOnly(walk({}), pattern, { transforms: [broken] }));

  it("may hide every key, and may keep running statistics", async () => {
    const hide = transform(({ outputs }) => {
      for (const key of ["observation", "reward", "terminated", "truncated", "done"]) outputs.remove(key);
      return {};
    });
    expect(await verdicts("CartPole-v1", { transforms: [hide], steps: 45 })).toEqual([]);
    expect(await verdicts("CartPole-v1", { transforms: [{ name: "VecNorm" }], steps: 45 })).toEqual([]);
  });
});

it("leaves an environment that is made already as it was", async () => {
  const counter = new StepCounter();
  const made = await make("CartPole-v1", { numEnvs: 2, params: { gravity: [1, 2] }, transforms: [counter] });
  for (const env of [made, new Walk({ numEnvs: 2 })]) {
    env.rollout(3);
    const before = env.snapshot();
    expect(await verdicts(env, { steps: 45 })).toEqual(env === made ? [] : [expect.stringMatching(/^note make/)]);
    expect(env.snapshot()).toEqual(before);
    expect(env.core.evaluating).toBe(false);
  }
  expect(counter.parent).toBe(made.base);
});

it.each<[string, CheckOptions, string]>([
  ["CartPol-v1", {}, 'Did you mean "CartPole-v1"?'],
  ["CartPole-v1", { params: { gravty: 1 } }, 'Did you mean "gravity"?'],
  ["CartPole-v1", { steps: 0 }, '"steps" must be at least 1'],
  ["CartPole-v1", { transforms: [{ name: "StepCounter", options: { maxStep: 1 } }] }, 'Did you mean "maxSteps"?'],
])("throws for bad arguments %#", async (id, options, message) => {
  await expect(checkEnv(id, options)).rejects.toThrow(message);
});
