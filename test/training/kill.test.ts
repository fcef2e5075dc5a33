import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadPolicy } from "lockstep-rl/node";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findPolicy } from "../../src/training/policy-files.js";
import { scratchFolder } from "../support/scratch.js";
import { tracesOf } from "./runs.js";

const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const killer = new URL("kill-at.mjs", import.meta.url).href;

/** Runs for each algorithm. Each is killed, resumed and killed again, and then resumed to its end. */
const TRIALS = Number(process.env.LOCKSTEP_KILL_TRIALS ?? 1);

const COMMON = "hidden=8 maxSteps=30 numEnvs=2 logEvery=70 evaluateEvery=100 evaluationEpisodes=2 checkpointEvery=150";
const OFF_POLICY = "framesPerBatch=2 learningStarts=50 batchSize=8 bufferSize=200 updatesPerStep=0.3 nStep=3";
const CASES = [
  ["ppo", "CartPole-v1", "framesPerBatch=50 minibatchSize=25 learningRate.end=0"],
  ["dqn", "CartPole-v1", `${OFF_POLICY} prioritized=true targetInterval=40 epsilon.fraction=0.8`],
  ["sac", "Pendulum-v1", `${OFF_POLICY} storage=disk`],
];

function trainArguments(algo: string, env: string, settings: string): string[] {
  return [env, "--algo", algo, "--steps", "500", ...`${COMMON} ${settings}`.split(" ").map((text) => `--set=${text}`)];
}

function lockstepTrain(args: string[], killAt = 0) {
  const env = { ...process.env, KILL_AT: String(killAt) };
  return spawnSync(process.execPath, ["--import", killer, main, "train", ...args], { env, encoding: "utf8" });
}

const filesOf = (run: string): string[] =>
  readdirSync(run, { recursive: true, encoding: "utf8" })
    .filter((name) => !name.startsWith("events."))
    .sort();

describe.skipIf(process.platform === "win32")("a process", { timeout: 180_000 * TRIALS }, () => {
  it.each(CASES)("that is killed and resumed ends as an unbroken one (%s)", async (algo, env, settings) => {
    const args = trainArguments(algo, env, settings);
    const whole = join(scratchFolder(), "run");
    const { stdout, stderr } = lockstepTrain([...args, "--out", whole]);
    const changes = Number(/changes: (\d+)/.exec(stdout)?.[1]);
    expect(changes, stderr).toBeGreaterThan(100);

    const point = (max: number) => fc.noBias(fc.integer({ min: 1, max }));
    const points = fc.sample(fc.tuple(point(changes), point(60)), { seed: algo.charCodeAt(0), numRuns: TRIALS });
    for (const [first, second] of points) {
      const run = join(scratchFolder(), "run");
      const next = (): string[] => (existsSync(join(run, "config.json")) ? ["--resume", run] : [...args, "--out", run]);
      expect(lockstepTrain(next(), first).signal).toBe("SIGKILL");
      // A mixed pair of files would fail its checksum.
      for (const folder of [run, join(run, "best")]) if (findPolicy(folder)) await loadPolicy(folder);
      lockstepTrain(next(), second);
      const last = lockstepTrain(next());
      expect(last.status, last.stderr).toBe(0);
      expect(tracesOf(run), `killed at ${first} and ${second}`).toEqual(tracesOf(whole));
      expect(filesOf(run)).toEqual(filesOf(whole));
    }
  });

  it("that cannot write a checkpoint says so, and leaves the last one", () => {
    const run = join(scratchFolder(), "run");
    lockstepTrain(["CartPole-v1", "--steps", "64", "--out", run]);
    const state = join(run, "checkpoint/state.safetensors");
    const before = readFileSync(state);
    const command = [process.execPath, main, "train", "--resume", run, "--steps", "128"];
    const { status, stderr } = spawnSync("sh", ["-c", 'ulimit -f 64; exec "$@"', "sh", ...command], {
      encoding: "utf8",
    });
    expect(stderr).toContain(`error: Cannot write ${state}: file too large.`);
    expect(status).toBe(1);
    expect(readFileSync(state).equals(before)).toBe(true);
    expect(readdirSync(join(run, "checkpoint"))).toEqual(["state.safetensors"]);
  });
});
