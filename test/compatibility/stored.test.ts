// format-1 holds runs as the first release wrote them. They never change, and every later release must open them whole.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadPolicy, resume, writeReport } from "lockstep-rl/node";
import { Player } from "lockstep-rl/player";
import { expect, it } from "vitest";
import { fromArtifacts } from "../../src/networks/artifacts.js";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { evaluateRun } from "../../src/training/evaluation.js";
import { scratchFolder } from "../support/scratch.js";

function copyOf(name: string): string {
  const run = scratchFolder();
  cpSync(fileURLToPath(new URL(`format-1/${name}`, import.meta.url)), run, { recursive: true });
  return run;
}

const jsonIn = (file: string): unknown => JSON.parse(readFileSync(file, "utf8"));

it.each(["dqn", "recurrent-ppo", "self-play"])(
  "a run of %s evaluates as it did, reports, and goes on",
  async (name) => {
    const run = copyOf(name);
    const { evaluation } = jsonIn(join(run, "result.json")) as { evaluation: { meanReturn: number } };
    expect((await evaluateRun(run, {})).meanReturn).toBeCloseTo(evaluation.meanReturn, 1);
    expect(readFileSync(writeReport([run]), "utf8")).toContain(name);

    const { steps } = jsonIn(join(run, "config.json")) as { steps: number };
    const weights = () => readFileSync(join(run, "policy", name === "self-play" ? "0" : "", "weights.bin"));
    const stored = weights();
    // With no step left, this writes the policy anew from the checkpoint.
    await resume(run);
    expect(weights()).toEqual(stored);
    let start = NaN;
    const result = await resume(run, { steps: 2 * steps }, { onStart: (progress) => (start = progress.steps) });
    expect([start, result.steps]).toEqual([steps, 2 * steps]);
    expect(result.notices.join()).not.toContain("new episodes");
  },
);

it("a policy acts as plain tfjs says that its files do", async () => {
  const folder = join(copyOf("dqn"), "best");
  const files = {
    model: readFileSync(join(folder, "model.json"), "utf8"),
    weights: readFileSync(join(folder, "weights.bin")),
  };
  const { modelTopology, weightsManifest } = JSON.parse(files.model) as {
    modelTopology: object;
    weightsManifest: [{ weights: [] }];
  };
  const weightData = new Uint8Array(files.weights).buffer;
  const model = await fromArtifacts({ modelTopology, weightSpecs: weightsManifest[0].weights, weightData });
  const { core } = await loadTfjs();
  const states = Array.from({ length: 20 }, (_, k) => [1, 2, 3, 4].map((pace) => Math.sin(k * pace) / 4));
  const expected = core.argMax(model.predict(core.tensor(states)) as never, 1).arraySync();
  expect(new Set(expected as number[]).size).toBe(2);
  for (const actor of [await loadPolicy(folder), new Player(files)])
    expect(states.map((state) => actor.act(state))).toEqual(expected);
});
