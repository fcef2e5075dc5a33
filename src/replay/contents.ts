import { InputError } from "../checks/errors.js";
import type { Streams } from "../random/streams.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { checkTransitions } from "../transforms/rewards/multi-step.js";
import { Format } from "./format.js";
import type { ReplaySettings } from "./options.js";
import { rewardField } from "./reader.js";
import { Ring } from "./ring.js";
import type { Draws } from "./sampler.js";
import { reachOf } from "./transformed-reader.js";
import { Writer } from "./writer.js";

/** What a buffer has once its first batch has told it the keys. */
export interface Contents {
  readonly ring: Ring;
  readonly writer: Writer;
  readonly draws: Draws;
  /** The sampler's state with no rows. */
  readonly blank?: TensorDict;
}

/** All that a buffer is made of. */
export interface Holdings {
  readonly settings: ReplaySettings;
  readonly streams: Streams;
  contents?: Contents;
}

/** The format of `batch`, if the buffer's options suit it. */
export function formatFor({ multiStep, transforms, frameStacks }: ReplaySettings, batch: TensorDict): Format {
  const format = new Format(batch, frameStacks);
  if (multiStep && transforms.length === 0) {
    checkTransitions('ReplayBuffer: "multiStep"', format.empty);
    rewardField(format);
  }
  return format;
}

export function openContents(
  settings: ReplaySettings,
  streams: Streams,
  { format, copies, loose }: { format: Format; copies: number; loose: boolean },
): Contents {
  const { storage, sampler, transforms } = settings;
  const { capacity } = storage;
  const { length = 1, bytesPerFrame: samplerBytes = 0 } = sampler;
  if ((length - 1) * copies >= capacity) {
    throw new InputError(
      `ReplayBuffer: slices of ${length} steps from ${copies} copies need a capacity of ${length * copies}, but it is ` +
        `${capacity}. Raise it, or shorten the slices.`,
    );
  }
  const ring = new Ring(storage, format, copies, { reach: reachOf(transforms), loose, samplerBytes });
  const draws = sampler.bind({ capacity, copies, streams });
  return { ring, draws, writer: new Writer(ring, draws), blank: draws.snapshot?.(0) };
}
