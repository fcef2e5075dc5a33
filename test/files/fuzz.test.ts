// Every reader gives a clear error or a result. Where a format has checksums, that must be the undamaged file's result.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  type EnvSpec,
  InputError,
  MemoryStorage,
  ReplayBuffer,
  StepCounter,
  createRng,
  encodePng,
  envSpec,
  make,
  spec,
  zeros,
} from "lockstep-rl";
import { openDataset, saveDataset } from "lockstep-rl/datasets";
import {
  loadContexts,
  loadFloorPlan,
  loadPolicy,
  loadReplay,
  loadTensorDict,
  resume,
  saveReplay,
  saveTensorDict,
  writeReport,
} from "lockstep-rl/node";
import { Player } from "lockstep-rl/player";
import { expect, it } from "vitest";
import { readConfigFile } from "../../src/cli/options.js";
import { readSweepFile } from "../../src/cli/sweep-config.js";
import { openRun } from "../../src/training/evaluation.js";
import { preprocessingFor } from "../../src/vision/preprocessing.js";
import { xml } from "../scenes/games/ball.js";
import { bitsOf } from "../support/bits.js";
import { damageBytes, damageJson } from "../support/mutations.js";
import { scratchFolder } from "../support/scratch.js";

/** For a longer search: LOCKSTEP_FUZZ=3000 npx vitest run fuzz */
const TRIALS = Number(process.env.LOCKSTEP_FUZZ ?? 100);

interface Reader {
  /** Writes a sound file into the folder, and gives its path. */
  write(folder: string): string | Promise<string>;
  read(file: string, folder: string): unknown;
  isChecked?: boolean;
}

const text = (name: string, contents: string | Uint8Array) => (folder: string) => {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
};
const inRun = (name: string) => (folder: string) => {
  cpSync(fileURLToPath(new URL("../compatibility/format-1/dqn", import.meta.url)), folder, { recursive: true });
  return join(folder, name);
};
const json = (file: string): unknown => {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch {
    return undefined;
  }
};
const pendulum = await make("Pendulum-v1", { numEnvs: 2, seed: 0, transforms: [new StepCounter()] });
const newBuffer = () => new ReplayBuffer({ storage: new MemoryStorage({ capacity: 8 }) });
const picture = zeros([24, 24, 3], "uint8");
picture.data.fill(255).forEach((_, k, data) => {
  const [x, y] = [Math.floor(k / 3) % 24, Math.floor(k / 72)];
  if (k % 3 > 0 && Math.hypot(x - 6, y - 6) < 3) data[k] = 0;
});
const report = (_: string, run: string) => writeReport([run]);

async function actOfPolicy(_: string, run: string): Promise<unknown> {
  const policy = await loadPolicy(run);
  const weights = bitsOf(policy.getWeights());
  policy.network.dispose();
  return weights;
}

const READERS: Record<string, Reader> = {
  "a TensorDict": {
    write: (folder) => (saveTensorDict(pendulum.rollout(2), join(folder, "td")), join(folder, "td")),
    read: (file) => bitsOf(loadTensorDict(file)),
    isChecked: true,
  },
  "a replay buffer": {
    write(folder) {
      const buffer = newBuffer();
      buffer.extend(pendulum.rollout(3));
      saveReplay(buffer, join(folder, "replay"));
      return join(folder, "replay");
    },
    read(file) {
      const buffer = newBuffer();
      loadReplay(buffer, file);
      return bitsOf(buffer.sample(8));
    },
    isChecked: true,
  },
  "a policy's model": { write: inRun("policy/model.json"), read: actOfPolicy, isChecked: true },
  "a policy's weights": { write: inRun("policy/weights.bin"), read: actOfPolicy, isChecked: true },
  "the player's model": {
    write: inRun("policy/model.json"),
    read: (file) =>
      new Player({ model: readFileSync(file, "utf8"), weights: readFileSync(join(dirname(file), "weights.bin")) }).act([
        0, 0, 1, 0,
      ]),
    isChecked: true,
  },
  "a checkpoint": {
    write: inRun("checkpoint/state.safetensors"),
    async read(_, run) {
      const stopped = AbortSignal.abort();
      const { policy, steps } = await resume(run, {}, { signal: stopped });
      return [steps, bitsOf(policy.getWeights())];
    },
    isChecked: true,
  },
  "a run's config, to play": {
    write: inRun("config.json"),
    read: async (_, run) => (await openRun(run)).env.reset(),
  },
  "a run's config, to report": { write: inRun("config.json"), read: report },
  "a run's result": { write: inRun("result.json"), read: report },
  "a run's log": { write: inRun("metrics.csv"), read: report },
  "a YAML config": {
    write: text(
      "c.yaml",
      "steps: 1e4\nhidden: [8, 8]\nenv:\n  slip: 0.2\ntransforms:\n  - RewardSign\n  - { name: Clip, options: { low: 0 } }\n",
    ),
    read: readConfigFile,
  },
  "a JSON config": {
    write: text(
      "c.json",
      '{"epsilon":{"start":1},"hidden":[8],"env":{"a":1},"transforms":[{"name":"Clip","options":{"low":0}}]}',
    ),
    read: readConfigFile,
  },
  "a sweep": {
    write: text(
      "s.json",
      '{"environment":"CartPole-v1","seeds":2,"grid":{"gamma":[0.9,1]},"variants":{"a":{"algo":"dqn","grid":{"nStep":[1]}}}}',
    ),
    read: readSweepFile,
  },
  "contexts in CSV": { write: text("c.csv", 'name,length,g\nshort,0.25,9.8\n"long, low",1,1.6\n'), read: loadContexts },
  "contexts in JSON": {
    write: text("c.json", '{"contexts":[{"length":0.25},{"length":1,"g":2}]}'),
    read: loadContexts,
  },
  "a floor plan as text": {
    write: text("plan.txt", "#####\n#S..#\n#o#D#\n#####\n"),
    read: (floorPlan) => make("SeatFinder-v0", { params: { floorPlan } }),
  },
  "a floor plan as a PNG": {
    write: async (folder) => text("plan.png", await encodePng(picture))(folder),
    read: loadFloorPlan,
  },
  "a spec": {
    write: text(
      "spec.json",
      JSON.stringify(spec.composite({ a: pendulum.observationSpec, b: spec.multiDiscrete([2, 3]) })),
    ),
    read: (file) => spec.fromJSON(json(file)).zero(),
  },
  "an environment's spec": {
    write: text("env.json", JSON.stringify(envSpec(pendulum))),
    read: (file) => make(json(file) as EnvSpec),
  },
  "a physics model": { write: text("robot.xml", xml), read: async (file) => (await make(file)).close() },
  "a vision model's config": {
    write: text(
      "preprocessor_config.json",
      '{"size":{"shortest_edge":256},"crop_size":224,"image_mean":[0,0,0],"image_std":1}',
    ),
    read: (_, folder) => preprocessingFor("test", {}, folder),
  },
};

for (const name of ["metadata.json", "main_data.hdf5"]) {
  READERS[`a dataset's ${name}`] = {
    write: async (folder) =>
      join(await saveDataset([pendulum.rollout(3)], join(folder, "d"), { env: pendulum }), "data", name),
    read: async (file) => [...(await openDataset(file)).batches],
  };
}

it.each(Object.keys(READERS))("%s", { timeout: 600 * TRIALS }, async (name) => {
  const { isChecked, ...reader } = READERS[name];
  const folder = scratchFolder();
  const file = await reader.write(folder);
  const [sound, expected, rng] = [readFileSync(file), await reader.read(file, folder), createRng(name)];
  const faults = new Map<string, number>();
  let refused = 0;
  for (let trial = 0; trial < TRIALS; trial++) {
    writeFileSync(file, (file.endsWith(".json") && trial % 3 > 0 ? damageJson : damageBytes)(sound, rng));
    let result: unknown;
    try {
      result = await reader.read(file, folder);
    } catch (error) {
      refused++;
      if (!(error instanceof InputError)) faults.set(String((error as Error).stack).slice(0, 330), trial);
      continue;
    }
    if (isChecked) expect(result, `trial ${trial}`).toEqual(expected);
  }
  expect(faults).toEqual(new Map());
  expect(refused).toBeGreaterThan(0);
});
