import { parseOptions } from "../checks/options.js";
import type { Streams } from "../random/streams.js";
import { arraysOf } from "../specs/plain.js";
import { zeros } from "../tensordict/tensor.js";
import { AgentTable } from "./agents/table.js";
import { type Copies, allCopies, inFours } from "./copies.js";
import {
  type AnyDescription,
  type EnvOptions,
  SETUP,
  type Setup,
  descriptionSchema,
  envOptionsSchema,
  hasAgents,
  multiAgentSchema,
} from "./description.js";
import { Drawing, type RenderCopy } from "./drawing.js";
import { NO_FIXED_PARAMS, ParamTable } from "./params.js";
import { createPort } from "./port.js";
import { Renderer } from "./renderer.js";
import type { Port, Rules } from "./stage.js";
import { Store } from "./store.js";

/** What the engine keeps for every environment: buffers, streams, parameters, and each copy's episode so far. */
export class Core {
  readonly id: string;
  readonly numEnvs: number;
  /** The number that copy 0 has in the whole batch, of which this may be a shard. */
  readonly firstCopy: number;
  /** Whether whoever steps it waits for rules that are async. */
  readonly canWait: boolean;
  readonly maxSteps: number;
  readonly all: Copies;
  readonly store: Store;
  readonly port: Port;
  /** The port's typed arrays, nested as its keys are. */
  readonly arrays: unknown;
  readonly params: ParamTable;
  /** The streams of the environment's rules, and those that policies sample actions from. */
  readonly random: Streams;
  readonly actionRandom: Streams;
  /** The sum of the environment's own rewards and the number of its own steps, whatever transforms make of them. */
  readonly episodeReturn: Float64Array;
  readonly episodeLength: Int32Array;
  /** Each agent's own return so far, as [numEnvs, agents] for each group. */
  readonly groupReturns: readonly { agents: readonly string[]; rewards: Float32Array; returns: Float64Array }[];
  /** Only with several agents, in the thread that runs the rules. */
  readonly table?: AgentTable;
  /** Counts steps and resets, so that a collector can tell when someone else has used the environment. */
  readonly clock: Float64Array;
  readonly renderer: Renderer;
  /** Whether an evaluation is under way, in which no statistics may move. */
  evaluating = false;

  constructor(
    readonly description: AnyDescription,
    options: EnvOptions,
    renderCopy?: RenderCopy,
  ) {
    const schema = hasAgents(description) ? multiAgentSchema : descriptionSchema;
    const { id: own, maxSteps } = parseOptions("Env", schema, description);
    const {
      id = own,
      firstCopy = 0,
      canWait = false,
      isRemote = false,
      pictures,
      fixed = NO_FIXED_PARAMS,
    } = (options as { [SETUP]?: Setup } | null)?.[SETUP] ?? {};
    const given = parseOptions(id, envOptionsSchema, options);
    const { numEnvs } = given;
    this.id = id;
    this.numEnvs = numEnvs;
    this.firstCopy = firstCopy;
    this.canWait = canWait;
    this.maxSteps = given.maxSteps ?? maxSteps ?? Infinity;
    this.all = allCopies(numEnvs);
    this.store = new Store({ id, numEnvs, firstCopy, seed: given.seed });
    this.port = createPort(description, numEnvs, given);
    for (const [path, leaf] of this.port.output.leaves()) this.store.addRows(["output", ...path], leaf);
    this.arrays = arraysOf(this.port.output.exclude().update(this.port.input.exclude()));
    if (hasAgents(description) && !isRemote)
      this.table = new AgentTable(description, this.port, this.store, given.doneOn ?? description.doneOn ?? "all");
    this.groupReturns = (this.port.groups ?? []).map(({ name, agents }) => ({
      agents,
      rewards: this.port.output.get([name, "reward"], "float32").data,
      returns: this.store.addRows(["episode", "returns", name], zeros([numEnvs, agents.length], "float64")).data,
    }));
    this.params = new ParamTable(id, description.params ?? {}, numEnvs, this.store, fixed);
    this.params.set(given.params);
    this.random = this.store.addStreams("env");
    this.actionRandom = this.store.addStreams("action");
    this.episodeReturn = this.store.addRows(["episode", "return"], zeros([numEnvs], "float64")).data;
    this.episodeLength = this.store.addRows(["episode", "length"], zeros([numEnvs], "int32")).data;
    this.clock = this.store.addShared(["clock"], zeros([], "float64")).data;
    const { display = {} } = description;
    const drawing = display && renderCopy ? new Drawing(this, renderCopy, display) : undefined;
    this.renderer = new Renderer(this, given.renderMode, display ? display.fps : undefined, pictures ?? drawing);
  }

  get turnBased(): boolean {
    return "turnBased" in this.description && this.description.turnBased === true;
  }

  /** Wraps an author's rules in the bookkeeping of episodes: clear signals, the time limit, and `done`. */
  track(rules: Rules): Rules {
    return {
      step: (copies) => {
        this.beginStep(copies);
        rules.step(copies);
        this.endStep(copies);
      },
      reset: (copies, hints) => {
        this.beginReset(copies);
        rules.reset(copies, hints);
        this.endReset(copies);
      },
    };
  }

  beginReset(copies: Copies): void {
    const { episodeReturn, episodeLength } = this;
    const { reward, terminated, truncated, done } = this.port.signals;
    this.clock[0]++;
    for (const i of copies) {
      episodeReturn[i] = episodeLength[i] = reward[i] = 0;
      terminated[i] = truncated[i] = done[i] = 0;
    }
    this.table?.beginReset(copies);
    for (const { agents, returns } of this.groupReturns)
      for (const i of copies) returns.fill(0, i * agents.length, (i + 1) * agents.length);
  }

  endReset(copies: Copies): void {
    this.table?.endReset(copies);
  }

  beginStep(copies: Copies): void {
    const { reward } = this.port.signals;
    this.clock[0]++;
    if (copies.length === reward.length) reward.fill(0);
    else for (const i of copies) reward[i] = 0;
    this.table?.beginStep(copies);
  }

  endStep(copies: Copies): void {
    this.table?.endStep(copies, this.stepsLeft);
    for (const { agents, rewards, returns } of this.groupReturns)
      for (const i of copies)
        for (let at = i * agents.length; at < (i + 1) * agents.length; at++) returns[at] += rewards[at];
    const fours = inFours(copies);
    for (let i = 0; i < fours; i += 4) {
      this.countStep(i);
      this.countStep(i | 1);
      this.countStep(i | 2);
      this.countStep(i | 3);
    }
    for (let k = fours; k < copies.length; k++) this.countStep(copies[k]);
  }

  private readonly stepsLeft = (i: number): number => this.maxSteps - this.episodeLength[i];

  private countStep(i: number): void {
    const { reward, terminated, truncated, done } = this.port.signals;
    const ended = terminated[i] | truncated[i];
    this.episodeReturn[i] += reward[i];
    if (++this.episodeLength[i] >= this.maxSteps) truncated[i] = done[i] = 1;
    else if (ended) done[i] = 1;
  }
}
