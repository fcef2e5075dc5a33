import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { builtFile } from "../checks/platform.js";
import type { Bound, Heap } from "./heap.js";
import {
  type AddonPlace,
  type Letter,
  type Mailbox,
  STATES,
  type Team,
  WORDS,
  createMailbox,
  perform,
} from "./mailbox.js";

interface Helper extends Mailbox {
  readonly worker: Worker;
  /** When it was last given work, and until when it gets none. */
  postedAt: number;
  restsUntil: number;
}

/** A helper that takes more looks than this may have lost its core, perhaps to the thread that waits for it. */
const PATIENT_LOOKS = 20_000;
/** If it also took several times as long as its owner, something else needs that core, such as V8's compiler. */
const SLOWER = 3;
const REST_MILLISECONDS = 20;

/** All arenas of a thread share its helpers, which end with the last of them. */
const helpers: Helper[] = [];
const members = new Set<number>();
const forgotten = new FinalizationRegistry(leave);
let joined = 0;
let isAside = false;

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
  const mailboxes = [createMailbox(), ...mine];
  while (mailboxes.length < threads) mailboxes.push(createMailbox());
  const commands = mailboxes.map((mailbox) => mailbox.commands[0]);
  const script = mailboxes[1].commands;
  let started = 0;
  return {
    commands,
    run(parts) {
      const posted = Math.min(parts - 1, mine.length);
      for (let k = 0; k < posted; k++) post(mine[k], id, 1);
      try {
        perform(own, commands[0]);
        for (let part = posted + 1; part < parts; part++) perform(own, commands[part]);
      } finally {
        for (let k = 0; k < posted; k++) if (!collect(mine[k])) perform(own, commands[k + 1]);
      }
    },
    script,
    start(count) {
      [isAside, started] = [true, count];
      if (mine.length > 0) post(mine[0], id, count);
    },
    finish() {
      isAside = false;
      if (mine.length === 0 || !collect(mine[0])) for (let k = 0; k < started; k++) perform(own, script[k]);
    },
    isAside: () => isAside,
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
  return { ...mailbox, worker, postedAt: 0, restsUntil: 0 };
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

function post(helper: Helper, heap: number, commands: number): void {
  helper.postedAt = performance.now();
  if (helper.postedAt < helper.restsUntil) return;
  helper.words[WORDS.commands] = commands;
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
function collect(helper: Helper): boolean {
  const { words, postedAt } = helper;
  if (postedAt < helper.restsUntil) return false;
  let state = Atomics.compareExchange(words, WORDS.state, STATES.posted, STATES.idle);
  if (state !== STATES.claimed) return state === STATES.done;
  const own = performance.now() - postedAt;
  let looks = 0;
  for (; state === STATES.claimed; state = Atomics.load(words, WORDS.state)) {
    if (++looks > PATIENT_LOOKS) Atomics.wait(words, WORDS.state, STATES.claimed, 0.05);
  }
  if (looks > PATIENT_LOOKS && performance.now() - postedAt > SLOWER * own)
    helper.restsUntil = performance.now() + REST_MILLISECONDS;
  return state === STATES.done;
}
