import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { callback, count, interval, parseOptions, seed } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import type { Rng } from "../../random/streams.js";
import { side } from "../../render/image.js";

export const ID = "ToyMDP-v0";

/** Each copy has its own, so contexts can change them. */
export const COPY_PARAMS = { rewardScale: 1, rewardShift: 0, termStateReward: 0 };

/** A state is a number in a discrete MDP, and else an array. So is an action. */
// A method's parameters are bivariant, so a user's function may be written for either.
type Rule<Args extends unknown[], Result> = { rule(...args: Args): Result }["rule"];
type Point = number | readonly number[];
export type TransitionRule = Rule<[state: Point, action: Point], Point>;
export type RewardRule = Rule<[states: readonly Point[], action: Point], number>;
export type TerminalRule = Rule<[state: Point], boolean>;
export type Noise = (rng: Rng) => number;

/** States that earn a reward when they are visited in this order. */
export interface RewardableSequence {
  readonly states: readonly number[];
  readonly reward: number;
}

export const IMAGE_TRANSFORMS = ["shift", "scale", "rotate", "flip"] as const;

const either = <const T extends readonly [z.ZodType, ...z.ZodType[]]>(forms: string, ...options: T) =>
  z.union(options, { error: `must be ${forms}` });
const share = z.number().min(0).max(1);
const flag = z.boolean();
const numbers = z.array(z.number()).readonly();
const matrix = z.array(numbers).readonly();
const noise = either("a number of at least 0, or a function", z.number().min(0), callback<Noise>());
const limit = either("a number above 0, or Infinity", z.number().positive(), z.literal(Infinity));
const size = either("a whole number, or two with irrelevantFeatures", count, z.tuple([count, count]).readonly());
/** The command line gives a list of one as that one. */
const oneOrMore = <T extends z.ZodType>(forms: string, item: T) =>
  either(
    forms,
    z.array(item).readonly(),
    item.transform((one) => [one]),
  );

const shared = {
  stateSpaceType: z.enum(["discrete", "continuous", "grid"]).default("discrete"),
  delay: z.int().min(0).max(10_000).default(0),
  sequenceLength: count.max(1000).default(1),
  transitionNoise: noise.default(0),
  rewardNoise: noise.default(0),
  makeDenser: flag.default(false),
  irrelevantFeatures: flag.default(false),
  useCustomMdp: flag.optional(),
  transitionFunction: either("a table of next states, or a function", matrix, callback<TransitionRule>()).optional(),
  rewardFunction: either(
    '"moveToAPoint", "moveAlongALine", a table of rewards or a function',
    z.enum(["moveToAPoint", "moveAlongALine"]),
    matrix,
    callback<RewardRule>(),
  ).optional(),
  terminalStates: either(
    "a list of states, or a function",
    numbers,
    matrix,
    z.number().transform((one) => [one]),
    callback<TerminalRule>(),
  ).optional(),
  imageRepresentations: flag.default(false),
  imageWidth: side.min(10).default(100),
  imageHeight: side.min(10).default(100),
  mdpSeed: seed.default(0),
  seeds: z
    .strictObject({
      transitions: seed,
      irrelevant: seed,
      rewards: seed,
      starts: seed,
      transitionNoise: seed,
      rewardNoise: seed,
      images: seed,
    })
    .partial()
    .default({}),
};

const discrete = {
  stateSpaceSize: size.optional(),
  actionSpaceSize: size.optional(),
  diameter: count.default(1),
  maximallyConnected: flag.default(true),
  generateRandomMdp: flag.optional(),
  terminalStateDensity: share.optional(),
  initStateDist: z.array(share).readonly().optional(),
  irrelevantTransitionFunction: matrix.optional(),
  rewardDensity: share.default(0.25),
  rewardDist: either(
    "[low, high], or a function",
    interval,
    callback<(rng: Rng, earlier: readonly RewardableSequence[]) => number>(),
  ).optional(),
  rewardableSequences: z
    .array(z.strictObject({ states: numbers, reward: z.number() }))
    .readonly()
    .optional(),
  repeatsInSequences: flag.default(false),
  rewardEveryNSteps: flag.default(false),
  imageTransforms: z
    .preprocess(
      (given: string | readonly (typeof IMAGE_TRANSFORMS)[number][]) =>
        typeof given === "string" ? given.split(/[\s,]+/).filter((word) => word !== "" && word !== "none") : given,
      z.array(z.enum(IMAGE_TRANSFORMS)),
    )
    .default([]),
  imageShQuant: count.default(1),
  imageRoQuant: count.max(360).default(1),
  imageScaleRange: interval.default([0.5, 1.5]),
};

const continuous = {
  stateSpaceDim: count.max(1000).default(2),
  actionSpaceDim: count.optional(),
  relevantIndices: oneOrMore("a list of dimensions, counted from 0", z.int().min(0)).optional(),
  stateSpaceMax: limit.default(Infinity),
  actionSpaceMax: limit.default(Infinity),
  termStateEdge: z.number().positive().optional(),
  transitionDynamicsOrder: count.max(20).default(1),
  inertia: oneOrMore("a number above 0, or one for each dimension", z.number().positive()).default([1]),
  timeUnit: z.number().positive().default(1),
  targetPoint: oneOrMore("a list of numbers", z.number()).optional(),
  targetRadius: z.number().min(0).default(0.05),
  actionLossWeight: z.number().min(0).default(0),
};

const grid = {
  gridShape: z
    .tuple([count.max(1e6), count.max(1e6)], { error: "must be two whole numbers" })
    .readonly()
    .default([8, 8]),
  targetPoint: continuous.targetPoint,
};

const OWN = { discrete, continuous, grid };
const schema = z.strictObject({ ...shared, ...discrete, ...continuous, ...grid });

/** The parameters of `ToyMDP-v0`. */
export type ToyMDPParams = z.input<typeof schema> & {
  readonly [K in keyof typeof COPY_PARAMS]?: number | ArrayLike<number>;
};

export type Settings = z.output<typeof schema>;

export const TOY_FIXED_PARAMS = Object.keys(schema.shape);

type Name = keyof Settings;

/** Checks the fixed parameters, each alone and against the others, and fills in their defaults. */
export function readSettings(given: Readonly<Record<string, unknown>>): Settings {
  const settings = parseOptions(ID, schema, given);
  const { stateSpaceType: type } = settings;
  // Saying what holds anyway is no contradiction.
  const usual = schema.parse({});
  const isSet = (name: Name): boolean => JSON.stringify([settings[name]]) !== JSON.stringify([usual[name]]);
  for (const name of Object.keys(given) as Name[]) {
    if (name in shared || name in OWN[type] || !isSet(name)) continue;
    const types = Object.entries(OWN).flatMap(([other, own]) => (name in own ? [`"${other}"`] : []));
    throw refusal(
      `"${name}" needs a stateSpaceType of ${types.join(" or ")}, but that is "${type}". Change one of them.`,
    );
  }
  for (const [holds, because, names] of idleWhen(settings)) {
    const name = holds ? names.find(isSet) : undefined;
    if (name) throw refusal(`"${name}" can have no effect, because ${because}. Leave it out.`);
  }
  checkCustom(settings);
  return settings;
}

export function refusal(message: string): InputError {
  return new InputError(`${ID}: ${message}`);
}

export function hasOwnRewards({ rewardFunction }: Settings): boolean {
  return rewardFunction !== undefined && typeof rewardFunction !== "string";
}

/** The settings that others make pointless. */
function idleWhen(s: Settings): [holds: boolean, because: string, names: Name[]][] {
  const drawn: Name[] = ["rewardDensity", "rewardDist", "repeatsInSequences"];
  const target: Name[] = ["targetPoint", "targetRadius", "makeDenser"];
  const isLine = s.rewardFunction === "moveAlongALine";
  const lacks = (name: (typeof IMAGE_TRANSFORMS)[number]): boolean => !s.imageTransforms.includes(name);
  return [
    [!s.imageRepresentations, '"imageRepresentations" is off', ["imageTransforms", "imageWidth", "imageHeight"]],
    [lacks("shift"), '"imageTransforms" lacks "shift"', ["imageShQuant"]],
    [lacks("rotate"), '"imageTransforms" lacks "rotate"', ["imageRoQuant"]],
    [lacks("scale"), '"imageTransforms" lacks "scale"', ["imageScaleRange"]],
    [!s.irrelevantFeatures, '"irrelevantFeatures" is off', ["irrelevantTransitionFunction"]],
    [
      s.transitionFunction !== undefined,
      '"transitionFunction" is given',
      ["diameter", "maximallyConnected", "transitionDynamicsOrder", "inertia", "timeUnit"],
    ],
    [s.terminalStates !== undefined, '"terminalStates" is given', ["terminalStateDensity"]],
    [!Array.isArray(s.terminalStates), '"terminalStates" lists no centres', ["termStateEdge"]],
    [s.rewardableSequences !== undefined, '"rewardableSequences" is given', drawn],
    [
      hasOwnRewards(s),
      '"rewardFunction" is your own',
      [...drawn, ...target, "rewardableSequences", "rewardEveryNSteps", "actionLossWeight"],
    ],
    [Array.isArray(s.rewardFunction), "a table of rewards looks at one state", ["sequenceLength"]],
    [isLine, "the reward is for moving along a line", target],
    [
      s.stateSpaceType !== "discrete" && !isLine && !hasOwnRewards(s),
      "the reward is for moving to a point",
      ["sequenceLength"],
    ],
    [s.makeDenser, '"makeDenser" pays at every step', ["rewardEveryNSteps"]],
  ];
}

function checkCustom(s: Settings): void {
  const isCustom = s.transitionFunction !== undefined && hasOwnRewards(s);
  const isGenerated = s.transitionFunction === undefined && !hasOwnRewards(s);
  for (const [name, asksCustom] of [
    ["useCustomMdp", true],
    ["generateRandomMdp", false],
  ] as const) {
    if (s[name] === undefined || (s[name] === asksCustom ? isCustom : isGenerated)) continue;
    const wanted =
      s[name] === asksCustom ? 'needs both "transitionFunction" and' : 'allows neither "transitionFunction" nor';
    throw refusal(`"${name}" is ${show(s[name])}, which ${wanted} a "rewardFunction" of your own. Leave it out.`);
  }
  if (s.stateSpaceType === "continuous") return;
  if (typeof s.transitionNoise === "function" || s.transitionNoise > 1)
    throw refusal(
      `"transitionNoise" is a probability in a ${s.stateSpaceType} MDP, but got ${show(s.transitionNoise)}.`,
    );
}
