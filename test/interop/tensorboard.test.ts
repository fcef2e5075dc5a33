import { resume, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { EventLog } from "../../src/training/logs/event-log.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";
import { counter, rowsOf, small } from "../training/runs.js";

/** With purging off, TensorBoard hides no repeated step. */
const READ = `
import json, sys
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
events = EventAccumulator(sys.argv[1], purge_orphaned_data=sys.argv[2] == "true").Reload()
print(json.dumps({tag: [[e.step, e.value] for e in events.Scalars(tag)] for tag in events.Tags()["scalars"]}))`;

const scalarsOf = (run: string, purge: boolean) => python(READ, run, String(purge)) as Record<string, number[][]>;

it("writes events that TensorBoard reads, each step once, also after a resume", async () => {
  const options = small({ steps: 60, evaluateEvery: 20, checkpointEvery: 20 });
  await expect(
    train(counter(), options, { onLog: ({ steps }) => steps === 40 && expect.unreachable("crash") }),
  ).rejects.toThrow("crash");
  const { run } = await resume(options.out, { environment: counter() });
  const [header, ...rows] = rowsOf(run);
  for (const purge of [false, true]) {
    const scalars = scalarsOf(run, purge);
    expect(scalars["train/meanReturn"]).toEqual([10, 20, 30, 40, 50, 60].map((step) => [step, 15]));
    expect(scalars["evaluation/meanReturn"]).toEqual([20, 40, 60].map((step) => [step, 15]));
    const losses = rows.map((row): unknown[] => [
      Number(row[0]),
      expect.closeTo(Number(row[header.indexOf("valueLoss")]), 3),
    ]);
    expect(scalars["train/valueLoss"]).toEqual(losses);
  }
});

it("writes steps past 32 bits", () => {
  const run = scratchFolder();
  new EventLog(run, 0, {}).add("train", { steps: 2 ** 40 + 1, loss: -0.5, none: NaN });
  expect(scalarsOf(run, true)).toEqual({ "train/loss": [[2 ** 40 + 1, -0.5]] });
});
