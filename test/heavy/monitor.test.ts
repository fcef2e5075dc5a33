import { Monitor, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { scored } from "../transforms/monitor-env.js";

const LOAD = `
import sys
from stable_baselines3.common.monitor import load_results
print(load_results(sys.argv[1]).drop(columns="index").sort_values("l").to_json(orient="records"))
`;

it("Stable-Baselines3 reads the logs of two environments, while they are still open", async () => {
  const path = scratchFolder();
  const transforms = [new Monitor({ path, infoKeys: ["at", '=a,"b"'] })];
  const envs = [
    await make(scored, { numEnvs: 2, params: { length: [2, 3] }, transforms }),
    await make(scored, { params: { length: 4 }, transforms }),
  ];
  for (const env of envs) env.rollout(4);
  expect(python(LOAD, path)).toEqual(
    [2, 2, 3, 4].map((l) => ({ r: l / 2, l, t: expect.any(Number) as number, "at.0": l, "at.1": -l, [`'=a,"b"`]: 1 })),
  );
  for (const env of envs) env.close();
});
