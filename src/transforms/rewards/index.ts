export { RewardSign, RewardSum } from "./sign-and-sum.js";
