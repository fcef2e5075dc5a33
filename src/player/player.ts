import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { MODEL_FILE, type PolicyFiles, WEIGHTS_FILE } from "./files.js";
import { type Node, type Shape, sizeOf } from "./graph.js";
import { type Port, type Program, programOf } from "./program.js";
import { compute } from "./run.js";

export interface PlayerOptions {
  /** Which choices are allowed. By default all. */
  actionMask?: ArrayLike<boolean | number>;
  /** The episode's state, from `initialState()`, which the step changes in place. A recurrent policy insists on it. */
  state?: Float32Array;
}

/** Plays a saved policy greedily in plain JavaScript, with no tfjs and no WebAssembly. */
export class Player<Observation = unknown, Action = unknown> {
  private readonly program: Program;
  private readonly values = new Map<Node, Float32Array>();
  private readonly steps: (() => void)[] = [];

  constructor(files: PolicyFiles) {
    this.program = programOf(files, "played", true);
    for (const node of this.program.nodes) {
      const out = node.op === "Constant" ? node.values : new Float32Array(sizeOf(node.shape));
      const inputs = node.from.map((source) => this.valuesOf(source));
      this.values.set(node, out);
      if (inputs.length > 0) this.steps.push(() => compute(node, inputs, out));
    }
  }

  /** The state with which an episode starts. It is empty unless the policy is recurrent. */
  initialState(): Float32Array {
    return new Float32Array(this.program.states.reduce((size, { before }) => size + before.shape[0], 0));
  }

  /** The action for one observation, both as plain values. */
  act(observation: Observation, { actionMask, state, ...others }: PlayerOptions = {}): Action {
    const { program } = this;
    const { action, mask, states, scores = action.node } = program;
    for (const name in others) throw refusal(`it takes "actionMask" and "state", but got "${name}"`);
    for (const port of program.observation) this.write(port, observation);
    if (mask) this.writeMask(this.valuesOf(mask), actionMask, action.choices ?? []);
    if (states.length > 0 && !(state instanceof Float32Array && state.length === this.initialState().length))
      throw refusal('the policy is recurrent. Take a "state" from initialState() for each episode, and pass it');
    let at = 0;
    for (const { before } of states) this.valuesOf(before).set(state?.subarray(at, (at += before.shape[0])) ?? []);

    for (const step of this.steps) step();
    if (!this.valuesOf(scores).every(Number.isFinite))
      throw new LockstepError("Player: the network gave NaN. Look for huge values in the observation.");
    at = 0;
    for (const { after } of states) state?.set(this.valuesOf(after), (at += after.shape[0]) - after.shape[0]);
    const values = [...this.valuesOf(action.node)];
    return (action.isOneHot ? values.map(Boolean) : nest(values, action.node.shape)) as Action;
  }

  private valuesOf(node: Node): Float32Array {
    return this.values.get(node) ?? new Float32Array();
  }

  private write({ path, node, choices }: Port, observation: unknown): void {
    const given = path
      .slice(1)
      .reduce((parent, name): unknown => Reflect.get(Object(parent) as object, name), observation);
    const into = this.valuesOf(node);
    const isWhole = fill(into, given, node.shape, 0, into.length) && into.every(Number.isFinite);
    if (isWhole && (choices ?? []).every((n, k) => Number.isInteger(into[k]) && into[k] >= 0 && into[k] < n)) return;
    const values = choices ? `whole numbers below ${choices.join(", ")}` : "finite numbers";
    throw refusal(`"${path.join(".")}" must be ${values}, in the shape [${node.shape.join(", ")}]`);
  }

  private writeMask(into: Float32Array, flags: PlayerOptions["actionMask"], choices: Shape): void {
    if (flags && flags.length !== into.length)
      throw refusal(`"actionMask" must have ${into.length} flags, but has ${flags.length}`);
    for (let k = 0; k < into.length; k++) into[k] = !flags || flags[k] ? 1 : 0;
    let end = 0;
    if (choices.some((n) => !into.subarray(end, (end += n)).includes(1))) throw refusal('"actionMask" allows nothing');
  }
}

/** Fetches a policy's two files. `folder` is the URL of the folder that holds them, such as "./policy". */
export async function fetchPlayer<Observation = unknown, Action = unknown>(
  folder: string | URL,
): Promise<Player<Observation, Action>> {
  const [model, weights] = await Promise.all(
    [MODEL_FILE, WEIGHTS_FILE].map(async (name) => {
      const url = `${String(folder).replace(/\/(?:model\.json)?$/, "")}/${name}`;
      try {
        const response = await fetch(url);
        if (response.ok) return new Uint8Array(await response.arrayBuffer());
        throw new Error(`status ${response.status}`);
      } catch (error) {
        throw new InputError(`Cannot fetch ${url} (${messageOf(error)}). Serve the policy's whole folder.`);
      }
    }),
  );
  return new Player({ model: new TextDecoder().decode(model), weights });
}

function refusal(reason: string): InputError {
  return new InputError(`Player: ${reason}.`);
}

/** Stores `size` values, which are nested in `shape` or flat, and tells whether they fitted. */
function fill(into: Float32Array, given: unknown, shape: Shape, at: number, size: number): boolean {
  if (shape.length === 0) {
    into[at] = Number(given);
    return typeof given === "number" || typeof given === "boolean";
  }
  if (!Array.isArray(given) && !ArrayBuffer.isView(given)) return false;
  const items = given as ArrayLike<unknown>;
  const [length, ...rest] = typeof items[0] === "object" ? shape : [size];
  if (items.length !== length) return false;
  for (let k = 0; k < length; k++)
    if (!fill(into, items[k], rest, at + (k * size) / length, size / length)) return false;
  return true;
}

function nest(values: number[], shape: Shape): unknown {
  if (shape.length === 0) return values[0];
  const size = values.length / shape[0];
  return Array.from({ length: shape[0] }, (_, k) => nest(values.slice(k * size, (k + 1) * size), shape.slice(1)));
}
