import { hostname } from "node:os";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";

// What learners and workers say to each other. BullMQ carries only the names of jobs, as its data must be JSON.

/** Of messages, keys and what the keys hold. `format` and `run` in a call, and answers, keep their form in all versions. */
export const FORMAT_VERSION = 1;
/** The most that Redis holds in one value. */
export const MOST_BYTES = 512 * 2 ** 20;

/** This process, as others' messages name it. */
export const SELF = `${hostname()}, process ${process.pid}`;

/** Text from another machine, which must not steer a terminal. */
export function tame(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, "\ufffd");
}

const text = z.string().max(10_000).transform(tame);
const name = z.string().regex(/^[\w-]{1,100}$/);

/** What decides results, besides the user's files. */
export const buildSchema = z.object({ version: text, kernels: text, code: text, math: text });
export type Build = z.output<typeof buildSchema>;

/** A file or package that a run's jobs use. */
export const needSchema = z.object({ name: text, digest: text });
export type Need = z.output<typeof needSchema>;

/** From a learner to all workers. A roll call asks them to join the run, or to say why not. */
export const callSchema = z.looseObject({
  format: z.number(),
  run: z.string().regex(/^[0-9a-f]{24}$/),
  type: z.string(),
  job: name.optional(),
});
export const rollCallSchema = z.object({ learner: text, build: buildSchema, needs: z.array(needSchema).max(1000) });

/** From a worker to a learner. */
export const answerSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("here"), worker: text, warning: text.optional() }),
  z.object({ type: z.literal("refused"), worker: text, reason: text }),
  z.object({ type: z.literal("done"), job: name }),
]);
export type Answer = z.output<typeof answerSchema>;

export const faultSchema = z.object({
  message: z.string().transform(tame),
  stack: z.string().transform(tame).optional(),
  isInputError: z.boolean().optional(),
});

/** A message, unless it is not of this form. */
export function readMessage<Schema extends z.ZodType>(schema: Schema, json: string): z.output<Schema> | undefined {
  try {
    return schema.parse(JSON.parse(json));
  } catch {
    return undefined;
  }
}

/** Unlike keys, channels are common to all of a server's databases. */
export function callChannel(database: number): string {
  return `lockstep:calls:${database}`;
}

export function answerChannel(run: string): string {
  return `lockstep:answers:${run}`;
}

/** Bytes as the client takes them, with no copy. */
export function storable(what: string, bytes: Uint8Array): Buffer {
  if (bytes.length <= MOST_BYTES) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  throw new InputError(
    `${what} takes ${Math.ceil(bytes.length / 2 ** 20)} MiB, but Redis holds at most 512 MiB in a key. ` +
      "Use more workers or smaller batches.",
  );
}
