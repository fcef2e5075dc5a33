import type * as BullMQ from "bullmq";
import type { Redis } from "ioredis";
import { InputError, messageOf } from "../../checks/errors.js";

export interface Peers {
  readonly bullmq: typeof BullMQ;
  readonly Client: typeof Redis;
}

/** Loads the optional peers. */
export async function loadPeers(): Promise<Peers> {
  try {
    const [bullmq, { Redis: Client }] = await Promise.all([import("bullmq"), import("ioredis")]);
    return { bullmq, Client };
  } catch (error) {
    const isAbsent = (error as NodeJS.ErrnoException).code?.endsWith("MODULE_NOT_FOUND");
    const state = isAbsent ? "are not both installed" : `do not load (${messageOf(error)})`;
    throw new InputError(
      `Redis needs the packages bullmq and ioredis, which ${state}. Run: npm install bullmq@6 ioredis@6`,
      {
        cause: error,
      },
    );
  }
}
