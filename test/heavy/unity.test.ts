import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type TensorDict, make } from "lockstep-rl";
import { expect, it, vi } from "vitest";
import { decisionsOf } from "../../src/agents/decisions.js";
import { venvPython } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const python = venvPython("unity");
const [WALKER, PILOT] = ["Walker?team=0", "Pilot?team=1"];

function standIn(): string {
  const build = join(scratchFolder(), "game.x86_64");
  const player = fileURLToPath(new URL("unity_player.py", import.meta.url));
  writeFileSync(build, `#!/bin/sh\nexec "${python}" "${player}" "$0" "$@"\n`, { mode: 0o755 });
  return build;
}

const rows = (batch: TensorDict, ...key: string[]): string => {
  const leaf = batch.get(key).index(0, 1);
  return Array.from({ length: leaf.shape[0] }, (_, t) => leaf.index(t).data.join()).join(" ");
};

it("makes groups of behaviours, and gives places to agents that come and go", async () => {
  const build = standIn();
  const env = await make(`py:unity:${build}`, { python, numEnvs: 2, params: { maxAgents: 2 } });
  expect(env.groups).toMatchObject([
    { name: PILOT, action: { fields: { continuous: { shape: [1] }, discrete: { n: 2 } } } },
    { name: WALKER, agents: [`${WALKER}_0`, `${WALKER}_1`], action: { sizes: [2, 3] } },
  ]);
  const batch = env.rollout(7);
  // Unity's steps are 1, 2, none, 3, 4, none and 5.
  expect(rows(batch, WALKER, "mask")).toBe("1,0 1,1 0,0 1,0 1,1 0,0 1,0");
  expect(rows(batch, "next", WALKER, "observation", "id")).toBe("10,50 10,50 11,50 11,50 11,50 12,50 12,50");
  expect(rows(batch, "next", WALKER, "terminated")).toBe("0,0 1,0 0,0 0,0 1,0 0,0 0,0");
  expect(rows(batch, "next", WALKER, "truncated")).toBe("0,0 0,0 0,0 0,0 0,0 0,0 0,1");
  // The masks leave only the action [1, 2].
  expect(rows(batch, "next", WALKER, "reward")).toBe("3,0 3,0 0,0 3,3 3,0 0,0 3,3");
  expect(rows(batch, "next", PILOT, "reward")).toBe(rows(batch, PILOT, "action", "continuous"));
  const moves = decisionsOf(batch.slice(0, 1, 1).clone(), [{ group: WALKER, index: 1 }], false);
  expect([...moves.get("next.observation.clock").index(0, -1).data]).toEqual([3, 5]);

  const seeds = env.reset(undefined, { options: { seeds: [7, 8] } }).get([WALKER, "observation", "clock"]);
  expect([...seeds.index(0, 1).data]).toEqual([0, 7, 0, 8]);
  env.close();
  await vi.waitFor(
    () => expect(execFileSync("ps", ["-e", "-ww", "-o", "args"], { encoding: "utf8" })).not.toContain(build),
    { timeout: 10_000 },
  );
});

it("refuses more agents than places, and a build that is not there", async () => {
  using env = await make(`py:unity:${standIn()}`, { python });
  expect(() => env.rollout(2)).toThrow(/has more than 1 agents at once. Raise "maxAgents"/);
  await expect(make("py:unity:absent", { python })).rejects.toThrow(/Couldn't launch the .*absent environment/);
});
