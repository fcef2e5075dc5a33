import { messageOf } from "../../checks/errors.js";
import type { Copies } from "../../envs/copies.js";
import type { Env } from "../../envs/env.js";
import type { Port } from "../../envs/stage.js";
import { BoxSpec } from "../../specs/box.js";
import { leavesOf } from "../../specs/composite.js";
import { DiscreteSpec } from "../../specs/discrete.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { isFloat } from "../../tensordict/dtype.js";
import { type Path, formatKey } from "../../tensordict/key.js";
import type { Tensor } from "../../tensordict/tensor.js";
import { Fault, type Finding, error } from "./finding.js";
import { type Move, Player, type PlayerOptions, isInfo } from "./player.js";
import type { Subject } from "./subject.js";

export const FINITE_ADVICE =
  "Look for a division by zero, an overflow, the root or log of a negative, or an unset value.";

interface Watched {
  readonly path: Path;
  readonly key: string;
  readonly spec: LeafSpec;
  readonly leaf: Tensor;
  /** Only a step writes it. */
  readonly stepOnly: boolean;
}

/** Holds every move to the specs and to the rules of the end flags. */
export class Inspector {
  /** The first value outside its spec, for each key. Play goes on after one. */
  readonly findings = new Map<string, Finding>();
  private readonly leaves: readonly Watched[];

  constructor(private readonly env: Env) {
    const { output, outputSpec, signals } = env.stage.port;
    this.leaves = leavesOf(outputSpec).map(([path, spec]) => {
      const leaf = output.get(path);
      const stepOnly = isInfo(env, path, leaf.data) || leaf.data === signals.reward;
      return { path, key: formatKey(path), spec, leaf, stepOnly };
    });
  }

  inspect(move: Move, copies: Copies): void {
    for (const i of copies) this.checkFlags(move, i);
    for (const watched of this.leaves) {
      const { path, key, leaf, stepOnly } = watched;
      const spec: LeafSpec = watched.spec;
      if (this.findings.has(key) || (stepOnly && move === "reset")) continue;
      for (const i of copies) {
        try {
          spec.validate(leaf.index(i), { where: `After a ${move} of copy ${i}`, path });
        } catch (thrown) {
          const advice = isFloat(spec.dtype)
            ? "Widen the spec's bounds or clip the value. An episode's last step must lie inside them too."
            : "Widen the spec, or correct the value: it may be used to index a table.";
          const finite = leaf.index(i).data.every(Number.isFinite);
          this.findings.set(
            key,
            error(finite ? "specs" : "finite", messageOf(thrown), finite ? advice : FINITE_ADVICE),
          );
          break;
        }
      }
    }
  }

  private checkFlags(move: Move, i: number): void {
    const { terminated, truncated, done } = this.env.stage.port.signals;
    const [ended, cut] = [terminated[i] !== 0, truncated[i] !== 0];
    if (move === "reset" && (ended || cut || done[i])) {
      throw new Fault(
        "done",
        `Copy ${i} has an end flag set just after its reset.`,
        "A reset must start an episode that can be stepped. Set the flags only in a step, and draw the start again if it is an end.",
      );
    }
    if ((done[i] !== 0) !== (ended || cut)) {
      throw new Fault(
        "done",
        `Copy ${i} has done = ${done[i]}, but terminated = ${terminated[i]} and truncated = ${truncated[i]}.`,
        'Write only "terminated" and "truncated", in a transform to a buffer from layer.outputs.write. The engine derives "done".',
      );
    }
  }
}

/** Plays the least and the greatest actions, which clipped policies take often and random ones never. */
export function checkExtremeActions(subject: Subject, steps: number): Finding[] {
  for (const end of ["low", "high"] as const) {
    const env = subject.open();
    const inspector = new Inspector(env);
    const options: PlayerOptions = {
      seed: subject.seed,
      beforeStep: (port) => pushTo(end, port),
      afterMove: (move, copies) => inspector.inspect(move, copies),
    };
    let messages: string[];
    try {
      new Player(env, options).start().play(steps);
      messages = Array.from(inspector.findings.values(), ({ message }) => message);
    } catch (thrown) {
      if (thrown instanceof Fault) throw thrown;
      messages = [messageOf(thrown)];
    }
    if (messages.length === 0) continue;
    return [
      error(
        "actions",
        `With every action held at its ${end}est value: ${messages[0]}`,
        "A policy may stay at a bound for a whole episode. Make the rules and the specs allow for it, or narrow the action's spec.",
      ),
    ];
  }
  return [];
}

function pushTo(end: "low" | "high", { input, inputSpec, output }: Port): void {
  for (const [path, spec] of leavesOf(inputSpec)) {
    const depth = path.indexOf("action");
    if (depth < 0 || output.has([...path.slice(0, depth), "action_mask"])) continue;
    const { data } = input.get(path);
    if (spec instanceof DiscreteSpec) data.fill(end === "low" ? 0 : spec.n - 1);
    if (!(spec instanceof BoxSpec)) continue;
    data.forEach((_, at) => {
      const bound = spec[end][at % spec.size];
      if (Number.isFinite(bound)) data[at] = bound;
    });
  }
}
