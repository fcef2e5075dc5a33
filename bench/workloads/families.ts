import { type Contender, greatest, type Workload } from "../workload.js";

const ours = (name: string, family: string): Contender => ({ name, program: "families.ts", settings: { family } });
const original = (name: string, family: string): Contender => ({
  ...ours(name, family),
  program: "families_originals.py",
  venv: "originals",
});
const toy = ours("Lockstep, `ToyMDP-v0`", "toy");
const playground = original("MDP Playground 0.0.2", "toy");
const contextual = ours("Lockstep, `Contextual` on CartPole-v1", "contexts");
const carl = original("CARL 1.1.1", "contexts");

export default {
  definition:
    "A discrete ToyMDP with 8 states, sequences of 2 and a delay of 1, and CartPole with three pole lengths that are appended. " +
    "Random actions and automatic reset, in steps a second.",
  settings: { copies: [1024], stepsPerBatch: 32, lengths: [0.25, 0.5, 1] },
  rounds: 3,
  contenders: [toy, playground, contextual, carl],
  columns: { 1024: "1,024 copies" },
  compare: (samples) =>
    [
      [toy, playground],
      [contextual, carl],
    ].map(([own, peer]) => ({
      name: `Lockstep / ${peer.name}`,
      value: greatest(samples, [own], "1024") / greatest(samples, [peer], "1024"),
      atLeast: 100,
    })),
} satisfies Workload;
