import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Parameters } from "../networks/parameters.js";
import type { RunningMoments } from "../objectives/moments.js";
import { type TypedArray, dtypeOf } from "../tensordict/dtype.js";
import { formatKey } from "../tensordict/key.js";
import { Tensor, describe, tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Features } from "./features.js";

const SNAPSHOT_VERSION = 1;

interface Part {
  readonly key: string;
  readonly get: () => TypedArray;
  readonly set: (saved: TypedArray) => void;
  readonly anyLength?: boolean;
}

/** The list of all that an agent's snapshot covers. Whoever makes state adds it here, and saves nothing by hand. */
export class AgentState {
  constructor(
    private readonly algorithm: string,
    private readonly prefix = "",
    private readonly parts: Part[] = [],
    private readonly listeners: (() => void)[] = [],
  ) {}

  /** Adds to this list, under `key`. */
  within(key: string): AgentState {
    return new AgentState(this.algorithm, `${this.prefix}${key}.`, this.parts, this.listeners);
  }

  addArray(key: string, live: TypedArray): void {
    this.parts.push({ key: this.prefix + key, get: () => live, set: (saved) => live.set(saved) });
  }

  /** Adds the field `name` of `owner`: a number, or a Float64Array that may be replaced by one of another length. */
  addField<K extends string>(key: string, owner: Record<K, number | Float64Array>, name: K): void {
    const isNumber = typeof owner[name] === "number";
    this.parts.push({
      key: this.prefix + key,
      get: () => (isNumber ? Float64Array.of(owner[name] as number) : (owner[name] as Float64Array)),
      set: (saved) => (owner[name] = isNumber ? saved[0] : Float64Array.from(saved)),
      anyLength: !isNumber,
    });
  }

  /** Adds weights with their optimiser's state. */
  addParameters(key: string, parameters: Parameters): void {
    for (const name of ["values", "firstMoments", "secondMoments"] as const)
      this.addArray(`${key}.${name}`, parameters[name]);
    this.addField(`${key}.steps`, parameters, "steps");
  }

  addMoments(key: string, moments: RunningMoments): void {
    for (const name of ["mean", "variance"] as const) this.addArray(`${key}.${name}`, moments[name]);
    this.addField(`${key}.count`, moments, "count");
  }

  addFeatures(features: Features): void {
    features.blocks.forEach(({ moments }, k) => moments && this.addMoments(`features.${k}`, moments));
    this.onRestore(() => features.refresh());
  }

  /** For whatever is derived from the state. */
  onRestore(listener: () => void): void {
    this.listeners.push(listener);
  }

  snapshot(): TensorDict {
    const snapshot = new TensorDict({
      version: tensor(SNAPSHOT_VERSION, { dtype: "int32" }),
      algorithm: tensor(new TextEncoder().encode(this.algorithm)),
    });
    for (const { key, get } of this.parts) snapshot.set(key, asTensor(get()).clone());
    return snapshot;
  }

  /** Checks all of the snapshot before it changes anything. */
  restore(snapshot: TensorDict): void {
    this.checkOrigin(snapshot);
    const keys = this.parts.map(({ key }) => key);
    const surplus = snapshot.exclude("version", "algorithm", ...keys).leaves();
    const odd = [...keys.filter((key) => !snapshot.has(key)), ...surplus.map(([path]) => path)].at(0);
    if (odd) throw this.refusal(`only one of the two has ${formatKey(odd)}. Use the same options.`);
    for (const { key, get, anyLength } of this.parts) {
      const [live, saved] = [asTensor(get()), snapshot.get(key)];
      if (saved.dtype === live.dtype && (anyLength === true || saved.data.length === live.data.length)) continue;
      throw this.refusal(
        `${formatKey(key)} must be ${describe(live)}, but is ${describe(saved)}. Use the same environment and options.`,
      );
    }
    for (const { key, set } of this.parts) set(snapshot.get(key).data);
    for (const listener of this.listeners) listener();
  }

  private checkOrigin(snapshot: unknown): void {
    if (!(snapshot instanceof TensorDict) || !snapshot.has("version") || !snapshot.has("algorithm")) {
      throw this.refusal(
        `expected what an agent's snapshot() returned, but got ${snapshot instanceof TensorDict ? "another TensorDict" : show(snapshot)}.`,
      );
    }
    const [version] = snapshot.get("version").data;
    if (version !== SNAPSHOT_VERSION) {
      throw this.refusal(`it has format ${version}, but this release reads ${SNAPSHOT_VERSION}. Upgrade lockstep-rl.`);
    }
    const algorithm = new TextDecoder().decode(snapshot.get("algorithm").data);
    if (algorithm !== this.algorithm) throw this.refusal(`it was taken of ${show(algorithm)}.`);
  }

  private refusal(reason: string): InputError {
    return new InputError(`${this.algorithm}: cannot restore the snapshot: ${reason}`);
  }
}

function asTensor(data: TypedArray): Tensor {
  return new Tensor(data, [data.length], dtypeOf(data) ?? "float64");
}
