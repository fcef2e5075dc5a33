import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { builtFile } from "../checks/platform.js";
import type { Bound, Heap } from "./heap.js";
import { type AddonPlace, type Letter, type Mailbox, STATES, WORDS, createMailbox, perform } from "./mailbox.js";
import type { Team } from "./split.js";

interface Helper extends Mailbox {
  readonly worker: Worker;
}

/** A helper that takes more looks than this has lost its core, perhaps to the thread that waits for it. */
const PATIENT_LOOKS = 20_000;

/** All arenas of a thread share its helpers, which end with the last of them. */
const helpers: Helper[] = [];
const members = new Set<number>();
const forgotten = new FinalizationRegistry(leave);
let joined = 0;

/**
 * Has helpers work on an arena. A part that no helper has claimed by the time that the owner is free, the owner runs
 * itself. So results do not depend on timing, and a helper that is starting, asleep or dead holds nothing up.
 */
export function joinTeam(heap: Heap, own: Bound, threads: number, addon?: AddonPlace): Team & { leave: () => void } {
  const id = joined++;
  const wanted = Math.min(threads, availableParallelism()) - 1;
  while (helpers.length < wanted) helpers.push(startHelper(helpers.length + 1));
  let mine = helpers.slice(0, wanted);
  for (const helper of mine) send(helper, { id, heap, addon });
  members.add(id);
  forgotten.register(own, id);
  const commands = [createMailbox(), ...mine].map(({ command }) => command);
  while (commands.length < threads) commands.push(createMailbox().command);
  return {
    commands,
    run(parts) {
      const posted = Math.min(parts - 1, mine.length);
      for (let k = 0; k < posted; k++) post(mine[k], id);
      try {
        perform(own, commands[0]);
        for (let part = posted + 1; part < parts; part++) perform(own, commands[part]);
      } finally {
        for (let k = 0; k < posted; k++) if (!collect(mine[k])) perform(own, commands[k + 1]);
      }
    },
    leave() {
      mine = [];
      leave(id);
    },
  };
}

function startHelper(thread: number): Helper {
  const mailbox = createMailbox();
  const worker = new Worker(builtFile("kernels/helper.js"), { workerData: { ...mailbox, thread }, execArgv: [] });
  worker.on("error", (error) => process.emitWarning(`A helper thread failed, so updates are slower: ${error.message}`));
  worker.unref();
  return { ...mailbox, worker };
}

function leave(id: number): void {
  if (!members.delete(id)) return;
  if (members.size > 0) for (const helper of helpers) send(helper, { id });
  else for (const { worker } of helpers.splice(0)) void worker.terminate();
}

function send(helper: Helper, letter: Letter): void {
  helper.worker.postMessage(letter);
  Atomics.add(helper.words, WORDS.letters, 1);
  wake(helper);
}

function post(helper: Helper, heap: number): void {
  helper.words[WORDS.heap] = heap;
  Atomics.store(helper.words, WORDS.state, STATES.posted);
  wake(helper);
}

function wake({ words }: Helper): void {
  if (Atomics.load(words, WORDS.asleep) === 0) return;
  Atomics.store(words, WORDS.asleep, 0);
  Atomics.notify(words, WORDS.asleep);
}

/** Waits for a helper's part, and says whether it is done. If not, the helper will not touch it any more. */
function collect({ words }: Helper): boolean {
  let state = Atomics.compareExchange(words, WORDS.state, STATES.posted, STATES.idle);
  for (let looks = 0; state === STATES.claimed; state = Atomics.load(words, WORDS.state)) {
    if (++looks > PATIENT_LOOKS) Atomics.wait(words, WORDS.state, STATES.claimed, 0.05);
  }
  return state === STATES.done;
}
