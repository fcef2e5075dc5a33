// Environments in which a copy plays the other side. Its answer is the agent's next observation.
import { clamp } from "../envs/classic/math.js";
import { type ExtendedEnv, match } from "./contract.js";

const [FEED, LAUGH] = [0, 0];

/** A parent is paid for laughter, and a baby for being neither hungry nor overfed. */
const nursery = (name: string, isParent: boolean): ExtendedEnv => ({
  name,
  numActions: 2,
  numObservations: 2,
  start(context) {
    const copy = context.copy();
    let nutrition = 5;
    let previous = 0;
    return {
      obs: isParent ? 0 : 1,
      step(a) {
        const b = copy.act(a);
        nutrition = clamp(nutrition + match(isParent ? a : b, FEED), 0, 9);
        const comfort = nutrition >= 3 && nutrition <= 7 ? 1 : -1;
        const delight = match(isParent ? b : a, LAUGH);
        copy.train(previous, b, isParent ? comfort : delight, a);
        previous = a;
        return { reward: isParent ? delight : comfort, obs: b };
      },
    };
  },
});

/** The copy sees the agent's last action, and wins what the agent loses. */
const duel = (name: string, sign: number): ExtendedEnv => ({
  name,
  numActions: 2,
  numObservations: 2,
  start(context) {
    const copy = context.copy();
    let previous = 0;
    return {
      obs: 0,
      step(a) {
        const b = copy.act(previous);
        const reward = sign * match(a, b);
        copy.train(previous, b, -reward, a);
        previous = a;
        return { reward, obs: b };
      },
    };
  },
});

export const CryingBaby = nursery("CryingBaby", true);
export const CryingBaby2 = nursery("CryingBaby2", false);
export const AdversarialSequencePredictor = duel("AdversarialSequencePredictor", 1);
export const AdversarialSequenceEvader = duel("AdversarialSequenceEvader", -1);

/** The agent's action is the copy's reward, and the agent is paid when the copy answers 0. */
export const IncentivizeZero: ExtendedEnv = {
  name: "IncentivizeZero",
  numActions: 10,
  numObservations: 10,
  start(context) {
    const copy = context.copy();
    let answer = copy.act(0);
    return {
      obs: answer,
      step(a) {
        copy.train(0, answer, a, 0);
        answer = copy.act(0);
        return { reward: match(answer, 0), obs: answer };
      },
    };
  },
};
