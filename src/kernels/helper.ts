// The program of a helper thread, which takes parts of kernels off its owner.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { type Bound, bindHeap, importsFor } from "./heap.js";
import { type Letter, type Mailbox, STATES, WORDS, perform } from "./mailbox.js";
import { openAddon } from "./open-addon.js";

/** Within an update, parts follow each other sooner than this. Waking takes longer than most parts do. */
const SPIN_MILLISECONDS = 0.4;

const { words, commands, thread } = workerData as Mailbox & { thread: number };
const heaps = new Map<number, Bound>();
let lettersRead = 0;

for (;;) {
  readLetters();
  if (spin()) work();
  else sleep();
}

function readLetters(): void {
  for (; lettersRead !== Atomics.load(words, WORDS.letters); lettersRead++) {
    const { id, heap, addon } = receiveMessageOnPort(parentPort as MessagePort)?.message as Letter;
    const instance = heap && new WebAssembly.Instance(heap.module, importsFor(heap, thread));
    if (instance) heaps.set(id, bindHeap(heap, instance, addon && openAddon(addon.file)[addon.path]));
    else heaps.delete(id);
  }
}

/** Whether a part is posted within a moment. */
function spin(): boolean {
  let until = Infinity;
  do {
    for (let look = 0; look < 500; look++) if (Atomics.load(words, WORDS.state) === STATES.posted) return true;
    if (until === Infinity) until = performance.now() + SPIN_MILLISECONDS;
  } while (performance.now() < until);
  return false;
}

function work(): void {
  if (Atomics.compareExchange(words, WORDS.state, STATES.posted, STATES.claimed) !== STATES.posted) return;
  let outcome: number = STATES.failed;
  try {
    readLetters();
    const bound = heaps.get(words[WORDS.heap]);
    for (let k = 0; bound && k < words[WORDS.commands]; k++) perform(bound, commands[k]);
    if (bound) outcome = STATES.done;
  } catch {
    // The owner runs the part again, and so gets the error itself.
  }
  Atomics.store(words, WORDS.state, outcome);
}

function sleep(): void {
  Atomics.store(words, WORDS.asleep, 1);
  const hasNews =
    Atomics.load(words, WORDS.state) === STATES.posted || Atomics.load(words, WORDS.letters) !== lettersRead;
  if (!hasNews) Atomics.wait(words, WORDS.asleep, 1);
}
