import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import { type Key, formatKey, pathOf } from "../../tensordict/key.js";
import { keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import type { Side } from "../side.js";
import { type Runs, Transform } from "../transform.js";
import { EpisodeLog } from "./episode-log.js";

export interface MonitorOptions {
  /** The folder of the logs. Each environment writes a new `<number>.monitor.csv` there. */
  path: string;
  /** The number that `r` sums. By default, the reward. */
  inKey?: Key;
  /** Keys under `info`, whose values at an episode's last step become more columns. */
  infoKeys?: Key[];
  /** Whether the episodes of `evaluate` are logged too. By default they are not. */
  logEvaluation?: boolean;
}

const schema = z.strictObject({
  path: z
    .string()
    .min(1)
    .refine((path) => !/\.csv$|\0/i.test(path), {
      error: "must name a folder, in which the log gets a name of its own",
    }),
  inKey: keySchema.optional(),
  infoKeys: z.array(keySchema).optional(),
  logEvaluation: z.boolean().optional(),
});

/** Logs the return, length and end time of every finished episode, in Baselines' CSV format. */
export class Monitor extends Transform<MonitorOptions> {
  constructor(options: MonitorOptions) {
    super(parseOptions("Monitor", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks {
    const { path, inKey, infoKeys = [], logEvaluation = false } = this.options;
    const { done } = layer.signals;
    const reward = inKey === undefined ? layer.signals.reward : numberAt(layer.outputs, inKey);
    const extras = infoColumns(layer.outputs, infoKeys);
    const columns = ["r", "l", "t", ...extras.map(({ name }) => name)];
    const twice = columns.find((name, k) => columns.indexOf(name) < k);
    if (twice !== undefined)
      throw new InputError(`Monitor: the log would have two columns ${show(twice)}. Rename or drop that info key.`);
    const log = new EpisodeLog(path, layer.parent.id, columns);
    const total = layer.allocate("return");
    const length = layer.allocate("length");
    return {
      afterStep(copies) {
        let ended = 0;
        for (const i of copies) {
          total[i] += reward[i];
          length[i]++;
          ended |= done[i];
        }
        if (!ended || (layer.evaluating && !logEvaluation)) return;
        const { seconds } = log;
        let lines = "";
        for (const i of copies) {
          if (!done[i]) continue;
          lines += `${total[i]},${length[i]},${seconds}`;
          for (const { data, size, element } of extras) lines += `,${data[i * size + element]}`;
          lines += "\n";
        }
        log.write(lines);
      },
      afterReset(copies) {
        for (const i of copies) total[i] = length[i] = 0;
      },
      close() {
        log.close();
      },
    };
  }
}

function numberAt(outputs: Side, key: Key): TypedArray {
  const { data, spec } = outputs.read(key);
  if (spec.size === 1) return data;
  throw new InputError(
    `Monitor: ${formatKey(key)} must be one number, but is ${String(spec)}. Choose another "inKey".`,
  );
}

/** A column for each element of each tensor under the keys. */
function infoColumns(outputs: Side, keys: Key[]): { name: string; data: TypedArray; size: number; element: number }[] {
  return keys
    .flatMap((key) => outputs.leaves(["info", ...pathOf(key)]))
    .flatMap((path) => {
      const { data, spec } = outputs.read(path);
      const { size, shape } = spec;
      return Array.from({ length: size }, (_, element) => {
        const name = [...path.slice(1), ...(shape.length > 0 ? [element] : [])].join(".");
        return { name, data, size, element };
      });
    });
}
