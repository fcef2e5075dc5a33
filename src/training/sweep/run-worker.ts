// The program of the thread in which one run of a sweep trains.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { LockstepError } from "../../checks/errors.js";
import { messageWithPlace } from "../../checks/stack-frames.js";
import { forbidDataFiles } from "../../registry/data-files.js";
import { resume } from "../resume.js";
import { CONFIG_FILE } from "../run-folder.js";
import { train } from "../train.js";
import type { RunOrder, RunReply } from "./run-thread.js";

const { environment, options, run, isJob } = workerData as RunOrder;
if (isJob) forbidDataFiles();
const stopper = new AbortController();
parentPort?.on("message", () => stopper.abort());
// A run that waits for something that can never come then ends the thread.
parentPort?.unref();

let reply: RunReply = {};
try {
  const hooks = { signal: stopper.signal };
  if (existsSync(join(run, CONFIG_FILE))) await resume(run, {}, hooks);
  else await train(environment, { ...options, out: run }, hooks);
} catch (error) {
  reply = { failure: error instanceof LockstepError ? error.message : messageWithPlace(error) };
}
// What the environment has printed is still on its way to the main thread.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
parentPort?.postMessage(reply);
