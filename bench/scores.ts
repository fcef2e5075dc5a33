// npm run scores [word...]: trains the rows that have all the words, and prints their table in Markdown.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { make } from "lockstep-rl";
import { saveDataset } from "lockstep-rl/datasets";
import { loadPolicy } from "lockstep-rl/node";
import { isOffline } from "../src/training/algorithms.js";
import { median } from "./workload.js";

/** `budget` is the steps of Stable-Baselines3's zoo, and `zoo` its one run's score. */
const ROWS: { algo: string; id: string; target: number; budget?: number; zoo?: number }[] = [
  { algo: "ppo", id: "CartPole-v1", target: 475, budget: 100_000, zoo: 500 },
  { algo: "ppo", id: "Acrobot-v1", target: -100, budget: 1_000_000, zoo: -73.5 },
  { algo: "ppo", id: "MountainCar-v0", target: -120, budget: 1_000_000, zoo: -110.4 },
  { algo: "ppo", id: "MountainCarContinuous-v0", target: 90 },
  { algo: "ppo", id: "Pendulum-v1", target: -200 },
  { algo: "ppo", id: "Catch-v0", target: 0.95 },
  { algo: "ppo", id: "mujoco/InvertedPendulum-v0", target: 950 },
  { algo: "ppo", id: "mujoco/Hopper-v0", target: 2000 },
  { algo: "recurrent-ppo", id: "Memory-v0", target: 0.95 },
  { algo: "a2c", id: "CartPole-v1", target: 475, budget: 500_000, zoo: 500 },
  { algo: "dqn", id: "CartPole-v1", target: 475, budget: 50_000, zoo: 500 },
  { algo: "dqn", id: "Acrobot-v1", target: -90, budget: 100_000, zoo: -76.6 },
  { algo: "dqn", id: "MountainCar-v0", target: -120, budget: 120_000, zoo: -100.8 },
  { algo: "sac", id: "Pendulum-v1", target: -170, budget: 20_000, zoo: -157 },
  { algo: "td3", id: "Pendulum-v1", target: -170, budget: 20_000, zoo: -151.9 },
  { algo: "td3", id: "MountainCarContinuous-v0", target: 90, budget: 300_000, zoo: 93.5 },
  // Their target is set by the policy that they learn from.
  { algo: "bc", id: "Pendulum-v1", target: NaN },
  { algo: "td3-bc", id: "Pendulum-v1", target: NaN },
];
const SEEDS = [0, 1, 2, 3, 4];
const EPISODES = 1000;

interface Run {
  steps: number;
  seconds: number;
  meanReturn: number;
}

const words = process.argv.slice(2);
const rows = ROWS.filter(({ algo, id }) => words.every((word) => word === algo || word === id));
if (rows.length === 0) {
  console.error(`No row has ${words.join(" and ")}. Give an algorithm, an environment's id, or both.`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "lockstep-scores-"));
const results = rows.map((): Run[] => []);
const jobs = rows.flatMap((row, k) => SEEDS.map((seed) => ({ ...row, seed, runs: results[k] })));
const dataset = join(folder, "recording");
try {
  const offline = rows.filter(({ algo }) => isOffline(algo));
  const recorded = offline.length > 0 ? await record() : NaN;
  for (const row of offline) row.target = Math.ceil(1.1 * recorded);
  await Promise.all(Array.from({ length: availableParallelism() }, work));
} finally {
  rmSync(folder, { recursive: true, force: true });
}

console.log(`| Agent | Environment | Steps | Seconds | Seeds ${SEEDS.join(", ")} | Median | Target | Zoo (steps) |`);
console.log("| - | - | -: | -: | - | -: | -: | -: |");
rows.forEach(({ algo, id, target, budget = Infinity, zoo }, k) => {
  const runs = results[k];
  const score = median(runs.map(({ meanReturn }) => meanReturn));
  const met = score >= target && runs[0].steps <= budget;
  const spell = (value: number): string => value.toFixed(Math.abs(target) < 10 ? 2 : 1);
  const seeds = runs.map(({ meanReturn }) => (meanReturn >= target ? spell(meanReturn) : `_${spell(meanReturn)}_`));
  const seconds = median(runs.map((run) => run.seconds)).toFixed(1);
  const cells = [algo, id, runs[0].steps.toLocaleString("en"), seconds, seeds.join(", "), spell(score)];
  cells.push(`${target}${met ? "" : " **missed**"}`, zoo === undefined ? "" : `${zoo} (${budget / 1000}k)`);
  console.log(`| ${cells.join(" | ")} |`);
  if (!met) process.exitCode = 1;
});

/** Records 100 episodes of a trained SAC policy as it samples, and returns that policy's greedy score. */
async function record(): Promise<number> {
  const out = join(folder, "teacher");
  await lockstep("train", "Pendulum-v1", "--algo", "sac", "--out", out);
  const env = await make("Pendulum-v1", { numEnvs: 100, seed: "recording" });
  await saveDataset([env.rollout(200, await loadPolicy(out))], dataset, { env });
  return (await lockstep("eval", out, "--episodes", String(EPISODES))).meanReturn;
}

async function work(): Promise<void> {
  for (let job = jobs.shift(); job; job = jobs.shift()) {
    const { algo, id, seed, runs } = job;
    const out = join(folder, `${algo}-${id.replace("/", "-")}-${seed}`);
    const data = isOffline(algo) ? ["--dataset", dataset] : [];
    const trained = await lockstep("train", id, "--algo", algo, "--seed", String(seed), "--out", out, ...data);
    const { meanReturn } = await lockstep("eval", out, "--episodes", String(EPISODES));
    runs[seed] = { ...trained, meanReturn };
    console.error(`${algo} on ${id}, seed ${seed}: ${meanReturn.toFixed(2)}`);
  }
}

async function lockstep(...args: string[]): Promise<Run> {
  const command = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [command, ...args, "--json"]);
  return JSON.parse(stdout) as Run;
}
