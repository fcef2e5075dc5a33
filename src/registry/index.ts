export { type EnvSource, type MakeOptions, make } from "./make.js";
