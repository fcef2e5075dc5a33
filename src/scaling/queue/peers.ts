import type * as BullMQ from "bullmq";
import type { Redis } from "ioredis";
import { loadPeer } from "../../checks/peers.js";

export interface Peers {
  readonly bullmq: typeof BullMQ;
  readonly Client: typeof Redis;
}

const BOTH = { purpose: "Redis", install: "bullmq@6 ioredis@6" };

/** Loads the optional peers. */
export async function loadPeers(): Promise<Peers> {
  const bullmq = await loadPeer({ ...BOTH, name: "bullmq", load: () => import("bullmq") });
  const { Redis: Client } = await loadPeer({ ...BOTH, name: "ioredis", load: () => import("ioredis") });
  return { bullmq, Client };
}
