import { fileFrom, speedUp } from "../contenders.js";
import type { Workload } from "../workload.js";

const ours = { name: "Lockstep", program: "selfreflect.ts" };
const { file, absent } = fileFrom("EXTENDED_ENVIRONMENTS", "a checkout of ExtendedEnvironments");
const original = {
  name: "Extended Environments",
  program: "selfreflect_original.py",
  settings: { folder: file },
  absent,
};

export default {
  definition: "The self-reflection measure of the Q agent at 10,000 steps, in the first two calls of a process.",
  settings: { steps: 10_000 },
  rounds: 5,
  contenders: [ours, original],
  columns: { seconds: "Seconds, first call", again: "Second call", measure: "Measure" },
  compare: (samples) => [speedUp(samples, ours, "the original", [original], 30)],
} satisfies Workload;
