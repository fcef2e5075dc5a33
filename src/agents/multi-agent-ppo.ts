import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { GroupView } from "../envs/agents/layout.js";
import { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import { Streams } from "../random/streams.js";
import { CompositeSpec } from "../specs/composite.js";
import { sizeOf } from "../tensordict/shape.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { ActorCritic } from "./actor-critic.js";
import { AdvantageEstimator } from "./advantage-estimator.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkAction } from "./agent.js";
import { checkRollout } from "./check-batch.js";
import { type Overview, type Place, decisionsOf } from "./decisions.js";
import { Means } from "./means.js";
import { Minibatches } from "./minibatches.js";
import type { NetworkPolicy } from "./network-policy.js";
import { ClippedDescent, DESCENT_METRICS, type PPOMetrics, type PPOOptions, ppoOptionsSchema } from "./ppo.js";

export interface MultiAgentPPOOptions extends Omit<PPOOptions, "vtrace"> {
  /** Whether the critic also sees the global state or, without one, every agent's observation: MAPPO. */
  centralCritic?: boolean;
  /** Who acts with the same weights: the agents of a "group" (the default), "all", as in self-play, or "none". */
  shareWeights?: "group" | "all" | "none";
}

export const multiAgentPpoOptionsSchema = ppoOptionsSchema.omit({ vtrace: true }).extend({
  centralCritic: z.boolean().default(false),
  shareWeights: z.enum(["group", "all", "none"]).default("group"),
}) satisfies z.ZodType<MultiAgentPPOOptions>;

type Settings = z.output<typeof multiAgentPpoOptionsSchema>;
type Seat = Place & Pick<GroupView, "observation" | "action"> & { readonly agent: string };

/** The agents that act with one network, and what trains it. */
interface Team {
  readonly seats: readonly Seat[];
  readonly networks: ActorCritic;
  readonly descent: ClippedDescent;
  readonly estimator: AdvantageEstimator;
  readonly minibatches: Minibatches;
}

const WHERE = "MultiAgentPPO";
const METRICS = [...DESCENT_METRICS, "explainedVariance"] as const;

/**
 * PPO for several agents, each of which learns from its own moves and rewards: independently (de Witt et al., 2020), with
 * a central critic (Yu et al., 2022), or against itself.
 */
export class MultiAgentPPO implements Agent<MultiAgentPolicy<NetworkPolicy>> {
  readonly policy: MultiAgentPolicy<NetworkPolicy>;
  private readonly teams: readonly Team[];
  private readonly state = new AgentState(WHERE);
  private readonly progress = { steps: 0 };

  static async create(env: Env, options?: MultiAgentPPOOptions): Promise<MultiAgentPPO> {
    checkEnvArgument(`${WHERE}.create`, env);
    const settings = parseOptions(WHERE, multiAgentPpoOptionsSchema, options);
    const teams = teamsOf(env, settings);
    const all = settings.centralCritic ? overviewSpec(env) : undefined;
    const networks: ActorCritic[] = [];
    try {
      for (const [{ agent, observation, action }] of teams) {
        const criticSpec = all && new CompositeSpec({ own: observation, all });
        const specs = { observationSpec: observation, actionSpec: action, criticSpec };
        networks.push(await ActorCritic.create(WHERE, specs, { ...settings, seed: `${settings.seed}/${agent}` }));
      }
    } catch (error) {
      for (const made of networks) made.dispose();
      throw error;
    }
    const overview = all && ((side: TensorDict) => side.select(...overviewKeys(env)));
    return new MultiAgentPPO(teams, networks, settings, env.core.turnBased, overview);
  }

  private constructor(
    teams: readonly Seat[][],
    all: readonly ActorCritic[],
    /** All options, with the defaults filled in. */
    readonly options: Readonly<Settings>,
    private readonly turnBased: boolean,
    private readonly overview?: Overview,
  ) {
    const random = new Streams(options.seed, "minibatches");
    this.teams = all.map((networks, k) => {
      const descent = new ClippedDescent(WHERE, networks, options);
      const estimator = new AdvantageEstimator(
        WHERE,
        networks.policy,
        networks.critic,
        options,
        networks.criticFeatures,
      );
      const minibatches = new Minibatches({ ...options, random }, (minibatch) => descent.bind(minibatch));
      const state = this.state.within(`teams.${k}`);
      networks.addTo(state);
      estimator.rewardScaler?.addTo(state);
      return { seats: teams[k], networks, descent, estimator, minibatches };
    });
    const members = this.teams.flatMap(({ seats, networks }) =>
      seats.map(({ agent }) => [agent, networks.policy] as const),
    );
    this.policy = new MultiAgentPolicy<NetworkPolicy>(Object.fromEntries(members));
    this.state.addArray("random", random.state);
    this.state.addField("steps", this.progress, "steps");
  }

  get steps(): number {
    return this.progress.steps;
  }

  /** Learns from a batch that {@link policy} collected. The numbers are means over the networks. */
  update(batch: TensorDict): PPOMetrics {
    const groups = [...new Set(this.teams.flatMap(({ seats }) => seats.map(({ group }) => group)))];
    const keys = groups.flatMap((group) => [
      ...["observation", "action", "log_prob", "mask"].map((key) => [group, key]),
      ...["observation", "mask", "reward", "terminated", "done"].map((key) => ["next", group, key]),
    ]);
    checkRollout(WHERE, batch, keys);
    const means = new Means(METRICS);
    for (const { seats, descent, estimator, minibatches } of this.teams) {
      const decisions = decisionsOf(batch, seats, this.turnBased, this.overview);
      if (decisions.batchSize[0] === 0) continue;
      descent.begin(this.steps);
      const { data, explainedVariance } = estimator.estimate(decisions);
      minibatches.run(data);
      const metrics = { ...descent.end(), explainedVariance };
      for (const name of METRICS) means.add(name, metrics[name]);
    }
    this.progress.steps += sizeOf(batch.batchSize);
    return means.take();
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    for (const { networks } of this.teams) networks.dispose();
  }
}

function teamsOf({ id, groups, outputSpec }: Env, { shareWeights, actor, critic }: Settings): Seat[][] {
  if (groups.length === 0) throw new InputError(`${WHERE}: ${id} has one agent. Use PPO.`);
  const byGroup = groups.map(({ name, agents, observation, action }) => {
    checkAction("PPO", `${id}'s group ${show(name)}`, action);
    return agents.map((agent, index) => ({ agent, group: name, index, observation, action }));
  });
  const formOf = ({ group, observation, action }: Seat): string =>
    JSON.stringify([observation, action, outputSpec.has([group, "action_mask"])]);
  const odd = byGroup.find(([seat]) => formOf(seat) !== formOf(byGroup[0][0]));
  if (shareWeights === "all" && odd) {
    throw new InputError(
      `${WHERE}: all agents of ${id} are to share weights, but ${show(byGroup[0][0].agent)} and ${show(odd[0].agent)} ` +
        'have other specs. Pad them with the "groupMap" "all-in-one", or use the "shareWeights" "group".',
    );
  }
  const teams =
    shareWeights === "group"
      ? byGroup
      : shareWeights === "all"
        ? [byGroup.flat()]
        : byGroup.flat().map((seat) => [seat]);
  if (teams.length === 1 || (typeof actor !== "object" && typeof critic !== "object")) return teams;
  throw new InputError(`${WHERE}: ${teams.length} networks cannot be one model. Give a function that makes a model.`);
}

function overviewKeys({ groups, outputSpec }: Env): string[][] {
  return outputSpec.has("state") ? [["state"]] : groups.map(({ name }) => [name, "observation"]);
}

function overviewSpec(env: Env): CompositeSpec {
  return overviewKeys(env).reduce((spec, key) => spec.with(key, env.outputSpec.get(key)), new CompositeSpec({}));
}
