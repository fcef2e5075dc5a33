import { maskSpecOf } from "../../specs/choice.js";
import { CompositeSpec, type Spec } from "../../specs/composite.js";
import { type InferArrays, arraysOf } from "../../specs/plain.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import type { Copies } from "../copies.js";
import type { MultiAgentDescription } from "../description.js";
import type { Port } from "../stage.js";
import type { Store } from "../store.js";
import { agentOutputSpec } from "./layout.js";
import { AgentRows } from "./rows.js";

/** The typed arrays of one agent, a row for each copy, that an environment's rules read and write. */
export interface AgentBuffers<O = Spec, A = Spec> {
  readonly action: InferArrays<A>;
  readonly observation: InferArrays<O>;
  /** Whether it acts at the coming step. It is 1 when a reset begins, and the engine clears it when the agent ends. */
  readonly mask: Uint8Array;
  /** It is 0 when a step begins. */
  readonly reward: Float32Array;
  /** These stay set until a reset, or until the rules clear them to bring the agent back. */
  readonly terminated: Uint8Array;
  readonly truncated: Uint8Array;
  /** These two exist if the description asks for them. */
  readonly action_mask: Uint8Array;
  readonly info: InferArrays<CompositeSpec>;
}

/** One agent as the rules see it: in tensors of its own, whatever its group. */
export interface Seat {
  readonly name: string;
  readonly spec: CompositeSpec;
  readonly td: TensorDict;
  readonly buffers: AgentBuffers & { readonly done: Uint8Array };
  readonly inputs: AgentRows;
  readonly outputs: AgentRows;
}

/** Keeps the agents' end flags in step with the copy's, and stacks their tensors into the port's groups. */
export class AgentTable {
  /** In the order of the description. */
  readonly seats: readonly Seat[];

  constructor(
    { agents, masked, agentInfo }: MultiAgentDescription,
    private readonly port: Port,
    store: Store,
    private readonly doneOn: "any" | "all",
  ) {
    const places = (port.groups ?? []).flatMap((group) =>
      group.agents.map((agent, index) => ({ group, agent, index })),
    );
    this.seats = Object.entries(agents).flatMap(([name, { observation, action }]) =>
      places
        .filter(({ agent }) => agent === name)
        .map(({ group, index }): Seat => {
          const [input, output] = [port.input, port.output].map((side) => side.get<TensorDict>([group.name]));
          const mask = output.has("action_mask") ? maskSpecOf(action) : undefined;
          const spec = agentOutputSpec(observation, mask, agentInfo);
          const [taken, shown] = [new CompositeSpec({ action }), spec].map((side) => side.zero([port.numEnvs]));
          if (mask && !masked) shown.get("action_mask").data.fill(1);
          for (const [path, leaf] of shown.leaves()) store.addRows(["agents", name, ...path], leaf);
          const td = shown.exclude().update(taken.exclude());
          const rows = { inputs: new AgentRows(taken, input, index), outputs: new AgentRows(shown, output, index) };
          return { name, spec, td, buffers: arraysOf(td) as Seat["buffers"], ...rows };
        }),
    );
  }

  beginReset(copies: Copies): void {
    for (const { buffers } of this.seats) {
      const { mask, reward, terminated, truncated, done } = buffers;
      for (const i of copies) {
        mask[i] = 1;
        reward[i] = terminated[i] = truncated[i] = done[i] = 0;
      }
    }
  }

  endReset(copies: Copies): void {
    for (const { buffers, outputs } of this.seats) {
      const { mask, terminated, truncated, done } = buffers;
      for (const i of copies) if ((done[i] = terminated[i] | truncated[i])) mask[i] = 0;
      outputs.toGroup(copies);
    }
  }

  beginStep(copies: Copies): void {
    for (const { buffers, inputs } of this.seats) {
      inputs.fromGroup(copies);
      for (const i of copies) buffers.reward[i] = 0;
    }
  }

  /** @param stepsLeft - Until the time limit, this step included. */
  endStep(copies: Copies, stepsLeft: (copy: number) => number): void {
    for (const i of copies) this.settle(i, stepsLeft(i) <= 1);
    for (const { outputs } of this.seats) outputs.toGroup(copies);
  }

  private settle(i: number, isLast: boolean): void {
    const { seats, doneOn } = this;
    const root = this.port.signals;
    let [live, won, cut, anyCut, total] = [0, 0, 0, 0, 0];
    for (const { buffers } of seats) {
      const { reward, terminated, truncated, done } = buffers;
      if (!done[i]) terminated[i] |= root.terminated[i];
      if (!(terminated[i] | truncated[i])) live++;
      // An agent that had ended before has had its last reward.
      else if (done[i]) reward[i] = 0;
      else if (terminated[i]) won = 1;
      else cut = 1;
      if (!terminated[i]) anyCut |= truncated[i];
      total += reward[i];
    }
    root.reward[i] = total;
    if (doneOn === "any" ? won : live === 0 && !anyCut) root.terminated[i] = 1;
    else if (!root.terminated[i] && (doneOn === "any" ? cut : live === 0)) root.truncated[i] = 1;
    const isOver = isLast || root.terminated[i] + root.truncated[i] > 0;
    for (const { buffers } of seats) {
      const { mask, terminated, truncated, done } = buffers;
      if (isOver && !terminated[i]) truncated[i] = 1;
      if ((done[i] = terminated[i] | truncated[i])) mask[i] = 0;
    }
  }
}
