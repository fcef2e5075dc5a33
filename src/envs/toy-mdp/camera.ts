import type { Rng } from "../../random/streams.js";
import { Surface } from "../../render/canvas.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import type { Shape } from "../../tensordict/shape.js";
import type { Scene } from "./world.js";

/** Takes pictures of a scene, with its panels side by side. */
export class Camera {
  readonly shape: Shape;
  private readonly surface: Surface;
  private readonly panel: Uint8Array;

  constructor(
    private readonly scene: Scene,
    width: number,
    height: number,
    private readonly channels: number = scene.channels,
  ) {
    this.shape = [height, scene.panels * width, channels];
    this.surface = new Surface(width, height);
    this.panel = new Uint8Array(3 * width * height);
  }

  /** Writes the picture of `state` into `to`, from `start` on. */
  shoot(state: Float64Array, to: TypedArray, start: number, rng?: Rng): void {
    const { scene, surface, panel, channels } = this;
    const { width, height } = surface;
    const stride = 3 / channels;
    const length = width * channels;
    for (let part = 0; part < scene.panels; part++) {
      surface.begin(panel);
      scene.draw(surface, state, part, rng);
      for (let y = 0; y < height; y++) {
        const row = start + (y * scene.panels + part) * length;
        for (let k = 0; k < length; k++) to[row + k] = panel[3 * y * width + k * stride];
      }
    }
  }
}
