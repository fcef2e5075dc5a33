// The user's code runs only here, so that an endless loop in it cannot freeze the page.
import type { Order, Report } from "../protocol.js";
import { type Controls, learn } from "./learn.js";
import { explain } from "./stage.js";
import { watch } from "./watch.js";

const HEARTBEAT_MILLISECONDS = 500;

const report = (message: Report): void => postMessage(message);
let wake: (() => void) | undefined;
let pause: Promise<void> | undefined;
const controls: Controls = { report, unpaused: () => pause };

async function obey(order: Order): Promise<void> {
  if (order.type === "learn") await learn(order.stage, order.algo, order.settings, controls);
  else if (order.type === "watch") await watch(order.stage, controls);
  else if (order.type === "policy") controls.files = order.files;
  else if (order.type === "learningRate") controls.learningRate = order.value;
  else {
    wake?.();
    pause = order.isPaused ? new Promise((resolve) => (wake = resolve)) : undefined;
  }
}

onmessage = ({ data }: MessageEvent<Order>) =>
  void obey(data).catch((error: unknown) => report({ type: "error", message: explain(error) }));
setInterval(() => report({ type: "alive" }), HEARTBEAT_MILLISECONDS);
