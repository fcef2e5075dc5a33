import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { PPO, defineEnv, make, spec } from "lockstep-rl";
import { loadPolicy, savePolicy } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";

const dial = defineEnv({
  id: "Dial-v0",
  observation: spec.box({ low: 0, high: 20, shape: [1] }),
  action: spec.box({ low: -Infinity, high: Infinity, shape: [1] }),
  reset: () => ({}),
  step: () => ({ reward: 0, terminated: true }),
  observe: () => [0],
});

it("normalises in a new process with no extra call", async () => {
  const folder = scratchFolder();
  const { policy } = await PPO.create(await make(dial), { hidden: [] });
  // The action is then the network's input.
  policy.network.parameters.values.set([1, 0]);
  policy.features.blocks[0].moments?.update([8, 12]);
  policy.features.refresh();
  await savePolicy(policy, folder);
  const program = `import { loadPolicy } from "lockstep-rl/node";
    process.stdout.write(String((await loadPolicy(process.argv[1])).act([14])[0]));`;
  expect(execFileSync(process.execPath, ["--input-type=module", "-e", program, folder]).toString()).toBe("2");
});

it("loads from a run's folder, and says what is missing", async () => {
  const run = scratchFolder();
  await expect(loadPolicy(run)).rejects.toThrow("holds no policy");
  await savePolicy((await PPO.create(await make(dial))).policy, join(run, "policy"));
  expect((await loadPolicy(run)).features.size).toBe(1);
  rmSync(join(run, "policy/weights.bin"));
  await expect(loadPolicy(run)).rejects.toThrow(/weights\.bin: no such file/);
});
