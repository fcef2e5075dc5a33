import type { Copies } from "../../envs/copies.js";
import type { EnvOptions } from "../../envs/description.js";
import type { RenderContext } from "../../envs/drawing.js";
import { Env } from "../../envs/env.js";
import type { ResetHints } from "../../envs/stage.js";
import type { Scene } from "../definition.js";
import { describeScene } from "../describe.js";
import { drawScene } from "../drawing.js";
import { Task } from "../task.js";
import type { Library } from "./library.js";
import { World } from "./world.js";

/** Copies of a scene in MuJoCo. */
export class MujocoEnv extends Env {
  private readonly scene: Scene;
  private readonly world: World;
  private readonly task: Task;
  private readonly rows: Float64Array;
  private readonly width: number;
  private isShortOfMemory = false;

  constructor(library: Library, scene: Scene, options?: EnvOptions) {
    const world = new World(library, scene);
    try {
      super(describeScene(scene, world.layout, world), options);
    } catch (error) {
      world.close();
      throw error;
    }
    this.scene = scene;
    this.world = world;
    this.task = new Task(scene, world.layout, world, this.core);
    this.width = world.start.length;
    this.rows = this.allocate("physics", [this.width]);
    for (const i of this.core.all) this.rows.set(world.start, i * this.width);
  }

  override close(): void {
    this.world.close();
  }

  protected resetCopies(copies: Copies, options: ResetHints): void {
    const { world, task } = this;
    try {
      for (const i of copies) {
        world.load(world.start, 0);
        world.isOpenToChange = true;
        task.reset(i, options);
        this.finish(i);
      }
    } catch (error) {
      throw task.cursor.blame(error);
    }
    if (this.isShortOfMemory || !world.hasWarned("mjWARN_C")) return;
    this.isShortOfMemory = true;
    console.warn(`${this.id}: MuJoCo dropped contacts for lack of memory. Raise <size memory="..."/> in the model.`);
  }

  protected stepCopies(copies: Copies): void {
    try {
      for (const i of copies) this.stepCopy(i);
    } catch (error) {
      throw this.task.cursor.blame(error);
    }
  }

  protected override renderCopy(copy: number, { canvas }: RenderContext): void {
    const { world } = this;
    world.load(this.rows, copy * this.width);
    drawScene(canvas, world.layout, world.poses, this.scene.camera);
  }

  private stepCopy(i: number): void {
    const { world, task } = this;
    world.load(this.rows, i * this.width);
    world.isOpenToChange = true;
    const skip = task.act(i);
    world.isOpenToChange = false;
    for (let k = 0; k < skip; k++) {
      const reason = world.step();
      if (reason !== undefined) {
        task.abandon(i, reason);
        return;
      }
      if (task.judge(i)) break;
    }
    this.finish(i);
  }

  private finish(i: number): void {
    this.task.observe(i);
    this.world.save(this.rows, i * this.width);
  }
}
