import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { make } from "lockstep-rl";
import { expect, it } from "vitest";

const faulty = fileURLToPath(new URL("games/faulty.ts", import.meta.url));
const built = new URL("../../dist/index.js", import.meta.url);

/** The error of a rollout in which the last of three copies misbehaves, and that of the reset after it. */
async function failWith(fault: string, workerTimeout?: number): Promise<{ error: Error; later?: unknown }> {
  const env = await make(faulty, { numEnvs: 3, workers: 2, workerTimeout, params: { fault: ["none", "none", fault] } });
  const errors = [() => env.rollout(5), () => env.reset()].map((act) => {
    try {
      return void act();
    } catch (error) {
      return error as Error;
    }
  });
  env.close();
  return { error: errors[0] ?? new Error("It did not fail."), later: errors[1] };
}

async function run(program: string): Promise<string> {
  const prelude = `import { make } from ${JSON.stringify(built)}; const faulty = ${JSON.stringify(faulty)};`;
  return (await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", prelude + program])).stdout;
}

it("names the worker, the copy and the line that threw, and stays usable", async () => {
  const { error, later } = await failWith("throw");
  expect(error.message).toBe(`Worker 1 (copy 2): Faulty-v0: step() threw for copy 2: the floor gave way [${faulty}:4]`);
  expect(error.stack).toMatch(/RangeError: the floor gave way\n\s+at misbehave .*faulty\.ts.*:4:/);
  expect(later).toBeUndefined();
});

it("numbers copies as the caller does", async () => {
  expect((await failWith("text")).error.message).toMatch(/^Worker 1 \(copy 2\): .* but copy 2 has "3"/);
});

it("reports a worker that exits, and where", async () => {
  const { error, later } = await failWith("exit");
  expect(error.message).toBe(`Worker 1 (copy 2): it exited with code 7. It was at ${faulty}:5.`);
  expect(later).toBe(error);
});

it("reports an error that nothing in the worker caught", async () => {
  const { error } = await failWith("crash");
  expect(error.message).toBe(`Worker 1 (copy 2): it crashed: the floor gave way [${faulty}:4]`);
  expect(error.stack).toContain("at misbehave");
});

it("reports a worker that hangs, with the line of an endless loop", async () => {
  const [loop, stall] = [await failWith("loop", 0.5), await failWith("stall", 0.5)];
  expect(loop.error.message).toContain(`Worker 1 (copy 2): it has not answered for 0.5 s`);
  expect(loop.error.message).toContain(`It was at ${faulty}:7.`);
  expect(stall.error.message).toMatch(
    /^Worker 1 \(copy 2\): it has not answered for 0.5 s.* promise that never settles/,
  );
});

it("does not take an idle worker for a hung one", async () => {
  const env = await make("CartPole-v1", { workers: 1, workerTimeout: 1 });
  env.reset();
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(env.rollout(2).batchSize).toEqual([2, 1]);
  env.close();
});

it("prints what a game prints at once, and lets the process end without close()", async () => {
  const output = await run(`
    const env = await make(faulty, { workers: 1, params: { fault: "print" } });
    env.rollout(3);
    console.log("done");`);
  expect(output).toBe("a line from the game\ndone\n");
});

it.runIf(existsSync("/proc/self/task"))("leaves no thread after close(), and none awake while idle", async () => {
  const output = await run(`
    import { readdirSync, readFileSync } from "node:fs";
    import { setTimeout } from "node:timers/promises";
    const threads = () => readdirSync("/proc/self/task");
    const before = threads();
    const env = await make("CartPole-v1", { numEnvs: 2, workers: 2 });
    env.rollout(10);
    const added = threads().filter((id) => !before.includes(id));
    const awake = () => added.filter((id) => !/^State:\\s+S/m.test(readFileSync("/proc/self/task/" + id + "/status", "utf8")));
    while (awake().length > 0) await setTimeout(50);
    env.close();
    while (threads().some((id) => added.includes(id))) await setTimeout(10);
    console.log(added.length);`);
  expect(output).toBe("3\n");
});
