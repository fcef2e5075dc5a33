export { Collector } from "./collector.js";
export type { EpisodeSummary } from "./episode-book.js";
export { type EvaluateOptions, type Evaluation, evaluate } from "./evaluate.js";
export type { CollectorResetOptions } from "./gatherer.js";
export type {
  ActingOptions,
  CollectorOptions,
  EpisodeOptions,
  OutputOptions,
  Postprocess,
  SizeOptions,
} from "./options.js";
export { splitTrajectories } from "./split-trajectories.js";
