import { fileURLToPath } from "node:url";
import { type Contender, greatest, type Workload } from "../workload.js";

/** The peer's program comes first, and has installed it by then. */
const python = fileURLToPath(
  new URL(
    `../../.venvs/interop/${process.platform === "win32" ? "Scripts/python.exe" : "bin/python"}`,
    import.meta.url,
  ),
);

const pair = (source: string, peer: string, atLeast?: number) => ({
  theirs: { name: peer, program: "bridge_direct.py", venv: "interop", settings: { source } } satisfies Contender,
  ours: { name: `Lockstep, \`${source}\``, program: "bridge.ts", settings: { source, python } } satisfies Contender,
  atLeast,
});
const pairs = [
  pair("py:CartPole-v1", "SyncVectorEnv, CartPole-v1", 0.8),
  pair("py:LunarLander-v3", "SyncVectorEnv, LunarLander-v3", 0.8),
  pair("Navigation-v0", "MPE2, simple spread", 100),
];

export default {
  definition: "Random actions and automatic reset, in steps a second. Node and Python share one core.",
  settings: { copies: [64], stepsPerBatch: 32 },
  rounds: 5,
  contenders: pairs.flatMap(({ theirs, ours }) => [theirs, ours]),
  columns: { 64: "64 copies" },
  compare: (samples) =>
    pairs.map(({ ours, theirs, atLeast }) => ({
      name: `Lockstep / ${theirs.name}`,
      value: greatest(samples, [ours], "64") / greatest(samples, [theirs], "64"),
      atLeast,
    })),
} satisfies Workload;
