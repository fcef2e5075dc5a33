import type { Session } from "node:inspector";
import { placeInUsersCode } from "../checks/stack-frames.js";
import type { Fault } from "./protocol.js";

const PATIENCE_MILLISECONDS = 500;

/** The stack of a thread that is running JavaScript, by way of Node's inspector, which opens no port for it. */
export async function findHang(threadName: string): Promise<Fault | undefined> {
  if (!process.features.inspector) return undefined;
  const session = new (await import("node:inspector")).Session();
  session.connectToMainThread();
  const stack = await new Promise<string | undefined>((resolve) => {
    setTimeout(resolve, PATIENCE_MILLISECONDS);
    askForStack(session, threadName, resolve);
  });
  session.disconnect();
  return stack?.includes("\n") ? { message: placeIn(stack), stack } : undefined;
}

/** A sentence, after a space, with the innermost line of the user's code in a stack. Empty if there is none. */
export function placeIn(stack: string | undefined): string {
  const place = placeInUsersCode(Object.assign(new Error(), { stack }));
  return place ? ` It was at ${place.file}:${place.line}.` : "";
}

/** The inspector interrupts the thread to evaluate an expression, on top of whatever it is running. */
function askForStack(session: Session, threadName: string, answer: (stack: string | undefined) => void): void {
  const expression = 'new Error("It hung here").stack.replace(/\\n.*/, "")';
  const message = JSON.stringify({ id: 1, method: "Runtime.evaluate", params: { expression } });
  session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
    if (workerInfo.title.endsWith(threadName)) session.post("NodeWorker.sendMessageToWorker", { sessionId, message });
  });
  session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
    answer((JSON.parse(params.message) as { result?: { result?: { value?: string } } }).result?.result?.value);
  });
  session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
}
