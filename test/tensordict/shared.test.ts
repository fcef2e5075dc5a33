import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";
import { TensorDict, fromWorkerMessage, tensor, toWorkerMessage, zeros } from "lockstep-rl";
import { expect, it, onTestFinished } from "vitest";

const sample = () => new TensorDict({ a: tensor([1, 2]), next: { r: tensor([0, 0]) } }, [2], ["env"]);

const WORKER = `
  import { parentPort, workerData } from "node:worker_threads";
  import { fromWorkerMessage } from "./src/tensordict/message.ts";
  const td = fromWorkerMessage(workerData);
  parentPort.on("message", () => {
    td.get("next.r").copyFrom(td.get("a"));
    parentPort.postMessage(td.names);
  });`;

it("shows a real worker's writes here, and writes from here there", async () => {
  const resolveDir = fileURLToPath(new URL("../..", import.meta.url));
  const { outputFiles } = await build({
    stdin: { contents: WORKER, resolveDir },
    bundle: true,
    platform: "node",
    write: false,
  });
  const td = sample().clone("shared");
  const worker = new Worker(outputFiles[0].text, { eval: true, workerData: toWorkerMessage(td.slice(1)) });
  onTestFinished(async () => {
    await worker.terminate();
  });
  for (const value of [7, 8]) {
    td.get("a").setAt(1, value);
    worker.postMessage("copy");
    expect(await once(worker, "message")).toEqual([["env"]]);
    expect(td.get("next.r").toArray()).toEqual([0, value]);
  }
});

it("never loses a key that is set after the move to shared memory", () => {
  const td = sample()
    .clone("shared")
    .set("b", tensor([1, 1]));
  expect([sample().device, td.device, td.exclude("b").device, td.clone().get("a").device]).toEqual([
    "private",
    null,
    "shared",
    "shared",
  ]);
  expect(() => toWorkerMessage(td)).toThrow('"a" is in shared memory but "b" is not');
  for (const device of ["private", "shared"] as const) {
    const there = fromWorkerMessage(structuredClone(toWorkerMessage(td.clone(device))));
    expect([there.device, there.get("b").toArray()]).toEqual([device, [1, 1]]);
  }
});

it("fixes the keys on both sides once memory is shared", () => {
  const here = sample().clone("shared");
  for (const td of [here, fromWorkerMessage(structuredClone(toWorkerMessage(here)))]) {
    expect(() => td.set("a", zeros([2]))).toThrow("the others would not see it");
    expect(() => td.get("next").delete("r")).toThrow("the others would not see it");
    expect(
      td
        .clone()
        .set("b", zeros([2]))
        .has("b"),
    ).toBe(true);
  }
});

it("refuses a part of shared memory that is only a copy", () => {
  const part = sample().clone("shared").index([1]).index([0]);
  expect(() => toWorkerMessage(part)).toThrow("the threads would share nothing");
  expect(
    fromWorkerMessage(toWorkerMessage(part.clone("private")))
      .get("a")
      .toArray(),
  ).toEqual([2]);
});

it("posts only the part of a private buffer that a view covers", () => {
  const { tensors } = structuredClone(toWorkerMessage(new TensorDict({ x: zeros([1000]) }, [1000]).slice(0, 2)));
  expect(tensors[0].data.buffer.byteLength).toBe(8);
});

it("refuses a TensorDict that was posted as it is", () => {
  expect(() => fromWorkerMessage(structuredClone(sample()) as never)).toThrow(
    "needs what toWorkerMessage(td) returned",
  );
});
