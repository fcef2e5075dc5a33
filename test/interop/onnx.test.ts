import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { TensorDict, make } from "lockstep-rl";
import { loadMultiAgentPolicy } from "lockstep-rl/node";
import { encodeOnnx } from "lockstep-rl/onnx";
import { expect, it } from "vitest";
import { lockstepIn } from "../support/command.js";
import { POLICY_KINDS, played } from "../support/policies.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

/** The state is that of the model's own last step, so any error in it would grow. */
const RUN = `
import json, sys, numpy as np, onnx, onnxruntime
onnx.checker.check_model(sys.argv[1], full_check=True)
session = onnxruntime.InferenceSession(sys.argv[1])
types = {"tensor(float)": np.float32, "tensor(int32)": np.int32}
results, state = [], {}
for step in json.load(open(sys.argv[2])):
    feed = {port.name: np.array(step[port.name], types[port.type]) for port in session.get_inputs()} | state
    result = dict(zip([port.name for port in session.get_outputs()], session.run(None, feed)))
    state = {name.removeprefix("next."): value for name, value in result.items() if name.startswith("next.")}
    results.append({name: value.ravel().tolist() for name, value in result.items()})
print(json.dumps(results))`;

function expectSameActions(file: string, steps: TensorDict[]): void {
  const plain = steps.map((step) =>
    Object.fromEntries(step.leaves().map(([path, leaf]) => [path.join("."), leaf.toArray()])),
  );
  writeFileSync(`${file}.json`, JSON.stringify(plain));
  const results = python(RUN, file, `${file}.json`) as Record<string, number[]>[];
  steps.forEach((step, t) => {
    for (const key of ["action", "next.recurrent_state"].filter((name) => step.has(name)))
      expect(results[t][key]).toBeCloseToAll(step.get(key).data, 1e-4);
  });
  expect(new Set(results.flatMap(({ action }) => action)).size).toBeGreaterThan(1);
}

it.each(POLICY_KINDS)("onnxruntime gives the policy's actions: %s", async (kind) => {
  const { policy, steps } = await played(kind);
  const file = join(scratchFolder(), "policy.onnx");
  writeFileSync(file, await encodeOnnx(policy, { actionMask: steps[0].has("action_mask") }));
  expectSameActions(file, steps);
});

it("`lockstep export` gives a run's mask to the model", async () => {
  const folder = scratchFolder();
  lockstepIn(folder, "train", "TicTacToe-v0", "--steps", "4096", "--out", "run");
  const { stdout } = lockstepIn(folder, "export", "run");
  expect(stdout).toContain("action_mask: float32 [batch, 9]");
  const [policy] = Object.values((await loadMultiAgentPolicy(join(folder, "run"))).members);
  const env = await make("TicTacToe-v0", { numEnvs: 8, seed: 0 });
  const turns = new TensorDict({}, [32]);
  const group = env.rollout(4).get<TensorDict>(env.groups[0].name);
  turns.set("observation", group.get("observation").reshape([32, 3, 3, 2]));
  turns.set("action_mask", group.get("action_mask").reshape([32, 9]));
  const { data: flags } = turns.get("action_mask");
  const open = Array.from({ length: turns.batchSize[0] }, (_, k) => k).filter((k) =>
    flags.subarray(9 * k, 9 * k + 9).includes(1),
  );
  expectSameActions(join(folder, "run/policy.onnx"), [policy.apply(turns.index(open))]);
});
