import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { allCopies } from "../envs/copies.js";
import type { Act, PolicyContext, PolicyModule } from "../envs/policy.js";
import { PolicyState } from "../envs/policy-state.js";
import type { Head } from "../networks/distribution.js";
import type { Exploration } from "../networks/exploration.js";
import type { Network } from "../networks/network.js";
import { Streams } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import { type Infer, type InferInput, plainReader, plainWriter } from "../specs/plain.js";
import { firstNonFinite } from "../tensordict/dtype.js";
import { sizeOf } from "../tensordict/shape.js";
import { type Values, tensor } from "../tensordict/tensor.js";
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import type { Features } from "./features.js";
import { STATE_KEY, bindForward, stateRow, statesIn } from "./policy-memory.js";
import { readWeights, writeWeights } from "./policy-weights.js";

export interface ActOptions {
  /** Whether to take the likeliest action (the default), or a sample. */
  greedy?: boolean;
  actionMask?: ArrayLike<boolean | number>;
  /** The episode's state, from `initialState()`, which the step changes in place. A recurrent policy insists on it. */
  state?: Float32Array;
}

const applySchema = z.strictObject({ greedy: z.boolean().default(true) });
const WHERE = "policy";
const STATE_REMEDY = `The policy is recurrent: give it zeros as an episode starts, and then the latest "next.${STATE_KEY}".`;

/** A policy that an agent trains: observations to features, features through a network, outputs to an action. */
export class NetworkPolicy<
  O extends Spec = Spec,
  A extends Spec = Spec,
  H extends Head = Head,
> implements PolicyModule {
  /** For samples outside an environment, which has streams of its own. */
  private random = new Streams(0, WHERE, 0);
  private timesSet = 0;

  /** @internal */
  constructor(
    /** @internal */
    readonly features: Features,
    /** The head reads the first outputs of each row. A shared critic's value follows them. */
    readonly network: Network,
    readonly head: H,
    readonly actionSpec: A,
    /** They change the head's action in turn, unless the policy is greedy. They are not saved. */
    readonly exploration: readonly Exploration[] = [],
  ) {}

  get observationSpec(): O {
    return this.features.spec as O;
  }

  get revision(): number {
    return this.network.parameters.steps + this.timesSet;
  }

  /** A copy of all that learning changes: the weights of network and head, the statistics, and exploration's steps. */
  getWeights(): TensorDict {
    return readWeights(this);
  }

  /**
   * Takes what {@link getWeights} gave for a policy of the same form, also while a collector is using this one. It keeps
   * its own exploration modules, if any, which read their schedules at the other's steps.
   */
  setWeights(values: TensorDict): void {
    writeWeights(this, values);
    this.timesSet++;
  }

  bind(context: PolicyContext): Act {
    const { where, td, actionSpec } = context;
    if (context.groups.length > 0)
      throw new InputError(
        `${where} has several agents. Say who acts with the policy: new MultiAgentPolicy({ name: policy }).`,
      );
    if (JSON.stringify(actionSpec) !== JSON.stringify(this.actionSpec)) {
      throw new InputError(
        `${where}: its action is a ${String(actionSpec)}, but the policy's is a ${String(this.actionSpec)}. ` +
          "Use the environment and the transforms that the agent was made for.",
      );
    }
    const { network } = this;
    const [rows] = td.batchSize;
    const inputs = new Float32Array(rows * network.inputSize);
    const outputs = new Float32Array(rows * network.outputSize);
    const encode = this.features.bind(td, inputs, where);
    const forward = bindForward(network, context, inputs, outputs);
    const { size } = this.head;
    const own = size < network.outputSize ? new Float32Array(rows * size) : outputs;
    const choosers = [this.head.sampler(context, own), ...this.exploration.map((module) => module.bind(context))];
    return (copies) => {
      encode();
      forward(copies);
      const at = firstNonFinite(outputs);
      if (at >= 0) {
        throw new LockstepError(
          `${where}: the policy's network gave ${outputs[at]} for copy ${Math.floor(at / network.outputSize)}. ` +
            "Look for NaN or huge values in the observation and the weights.",
        );
      }
      if (own !== outputs)
        for (const i of copies) for (let k = 0; k < size; k++) own[i * size + k] = outputs[i * network.outputSize + k];
      for (const choose of choosers) choose(copies);
    };
  }

  /**
   * The tensors of `td`, which has `observation` and any batch size, with `action` and any `log_prob` beside them. A
   * recurrent policy also reads each row's `recurrent_state`, and adds `next.recurrent_state`.
   */
  apply(td: TensorDict, options?: Pick<ActOptions, "greedy">): TensorDict {
    const { greedy } = parseOptions(WHERE, applySchema, options);
    const rows = sizeOf(td.batchSize);
    if (this.random.count < rows) this.random = new Streams(0, WHERE, rows);
    const { stateSize } = this.network;
    const state = new PolicyState(rows);
    const memory = stateSize > 0 ? state.take(STATE_KEY, [stateSize]) : undefined;
    memory?.data.set(statesIn(td, stateSize, WHERE, STATE_REMEDY));
    const given = ["observation", ...(td.has("action_mask") ? ["action_mask"] : [])];
    const flat = td
      .select(...given)
      .reshape([rows])
      .set("action", this.actionSpec.zero([rows]));
    this.bind({
      where: WHERE,
      td: flat,
      actionSpec: this.actionSpec,
      random: this.random,
      greedy,
      state,
      groups: [],
    })(allCopies(rows));
    const result = td.exclude().update(flat.exclude(...given, STATE_KEY).reshape(td.batchSize, td.names));
    return memory ? result.set(`next.${STATE_KEY}`, memory.reshape([...td.batchSize, stateSize])) : result;
  }

  /** The state with which an episode starts, for {@link act}. It is empty unless the policy is recurrent. */
  initialState(): Float32Array {
    return new Float32Array(this.network.stateSize);
  }

  /** The action for one observation, both as plain values: what a game calls at each frame. */
  act(observation: InferInput<O>, options: ActOptions = {}): Infer<A> {
    const { actionMask, state, ...rest } = options;
    const { stateSize } = this.network;
    const entry = this.observationSpec.zero([1]);
    plainWriter(this.observationSpec, entry, "The caller of act()", ["observation"])(0, observation);
    const td = new TensorDict({ observation: entry }, [1]);
    if (actionMask) td.set("action_mask", tensor([actionMask as Values], { dtype: "bool" }));
    if (stateSize > 0) td.set(STATE_KEY, stateRow(state, stateSize));
    const result = this.apply(td, rest);
    if (stateSize > 0) state?.set(result.get(`next.${STATE_KEY}`).data);
    return plainReader(result.get<Entry>("action"))(0) as Infer<A>;
  }
}
