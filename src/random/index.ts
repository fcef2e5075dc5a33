export { type Rng, type Seed, Streams, createRng } from "./streams.js";
