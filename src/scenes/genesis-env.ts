import { InputError } from "../checks/errors.js";
import type { Copies } from "../envs/copies.js";
import type { EnvOptions } from "../envs/description.js";
import type { RenderContext } from "../envs/drawing.js";
import { Env } from "../envs/env.js";
import type { ResetHints } from "../envs/stage.js";
import { PATIENCE, PythonChild } from "../interop/python/child.js";
import { DEFAULT_WORKER_TIMEOUT } from "../parallel/options.js";
import type { Scene } from "./definition.js";
import { describeScene } from "./describe.js";
import { drawScene } from "./drawing.js";
import { DIVERGED, type Layout, type Physics, type Poses, bodyIn, hasDiverged, jointIn } from "./physics.js";
import { Task } from "./task.js";

/** One copy's row: qpos, qvel, ctrl, and the bodies' positions and quaternions. */
class Row implements Physics, Poses {
  readonly all: Float64Array;
  readonly qpos: Float64Array;
  readonly qvel: Float64Array;
  readonly ctrl: Float64Array;
  readonly xpos: Float64Array;
  readonly xquat: Float64Array;
  readonly timestep: number;
  time = 0;

  constructor(private readonly layout: Layout) {
    const { joints, controls, bodies, timestep } = layout;
    const [nq, nv] = (["qpos", "qvel"] as const).map((part) => Math.max(0, ...joints.map((joint) => joint[part][1])));
    const sizes = [nq, nv, controls.length, 3 * bodies.length, 4 * bodies.length];
    this.all = new Float64Array(sizes.reduce((sum, size) => sum + size));
    let at = 0;
    [this.qpos, this.qvel, this.ctrl, this.xpos, this.xquat] = sizes.map((size) => this.all.subarray(at, (at += size)));
    this.timestep = timestep;
  }

  load(rows: Float64Array, copy: number): void {
    this.all.set(rows.subarray(copy * this.all.length, (copy + 1) * this.all.length));
  }

  save(rows: Float64Array, copy: number): void {
    rows.set(this.all, copy * this.all.length);
  }

  joint(name: string): ReturnType<Physics["joint"]> {
    return jointIn(this.layout, this, name);
  }

  body(name: string): ReturnType<Physics["body"]> {
    return bodyIn(this.layout, this, name);
  }

  sensor(): never {
    throw new InputError("physics.sensor() and physics.data() need MuJoCo. In Genesis, use joint() and body().");
  }

  data(): never {
    return this.sensor();
  }
}

interface Opening {
  readonly child: PythonChild;
  readonly seconds: number;
  readonly layout: Layout;
  readonly start: Float64Array;
}

/**
 * Copies of a scene in Genesis, in one Python process. It lives in a worker thread, which can wait for that. Python is
 * given the whole state at each step, so snapshots and masks need nothing of it.
 */
export class GenesisEnv extends Env {
  private readonly scene: Scene;
  private readonly opening: Opening;
  private readonly row: Row;
  private readonly task: Task;
  private readonly rows: Float64Array;
  private readonly times: Float64Array;

  static async open(
    scene: Scene,
    options: EnvOptions,
    { python, workerTimeout = DEFAULT_WORKER_TIMEOUT }: { python?: string; workerTimeout?: number },
  ): Promise<GenesisEnv> {
    const child = new PythonChild(scene.id, python);
    try {
      const seconds = PATIENCE * workerTimeout;
      const order = { op: "genesis", file: scene.file, xml: scene.xml, count: options.numEnvs ?? 1 };
      const { header, body } = await child.ask<{ layout: Layout }>(order, [], seconds);
      return new GenesisEnv(scene, { child, seconds, layout: header.layout, start: floatsIn(body) }, options);
    } catch (error) {
      await child.close();
      throw error;
    }
  }

  private constructor(scene: Scene, opening: Opening, options: EnvOptions) {
    const row = new Row(opening.layout);
    row.load(opening.start, 0);
    super(describeScene(scene, opening.layout, row), options);
    [this.scene, this.opening, this.row] = [scene, opening, row];
    this.task = new Task(scene, opening.layout, row, this.core);
    this.rows = this.allocate("physics", [row.all.length]);
    this.times = this.allocate("time");
    this.rows.set(opening.start);
  }

  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- A worker waits for it.
  override close(): Promise<void> {
    return this.opening.child.close();
  }

  protected override renderCopy(copy: number, { canvas }: RenderContext): void {
    this.row.load(this.rows, copy);
    drawScene(canvas, this.opening.layout, this.row, this.scene.camera);
  }

  protected async resetCopies(copies: Copies, options: ResetHints): Promise<void> {
    const { row, rows, task } = this;
    row.time = 0;
    this.forEach(copies, (i) => {
      row.load(this.opening.start, 0);
      task.reset(i, options);
      row.save(rows, i);
    });
    const { moved } = await this.ask(false, rows);
    this.forEach(copies, (i) => {
      this.take(moved, i, 0);
      this.finish(i);
    });
  }

  protected async stepCopies(copies: Copies): Promise<void> {
    const { row, rows, task } = this;
    const skips = new Map<number, number>();
    this.forEach(copies, (i) => {
      row.load(rows, i);
      row.time = this.times[i];
      skips.set(i, task.act(i));
      row.save(rows, i);
    });
    for (let steps = 1; skips.size > 0; steps++) {
      const { moved, failed } = await this.ask(true, steps === 1 ? rows : undefined);
      this.forEach([...skips.keys()], (i) => {
        this.take(moved, i, this.times[i] + steps * row.timestep);
        if (hasDiverged(row.all)) task.abandon(i, DIVERGED);
        else if (failed.includes(i)) task.abandon(i, "its solver met NaN, or more contacts than it has room for");
        else if (task.judge(i) || steps === skips.get(i)) this.finish(i);
        else return;
        skips.delete(i);
      });
    }
  }

  /** Shows the hooks a copy as Python has left it, with the controls that it had. */
  private take(moved: Float64Array, copy: number, time: number): void {
    const { row } = this;
    row.load(this.rows, copy);
    const ctrl = row.ctrl.slice();
    row.load(moved, copy);
    row.ctrl.set(ctrl);
    row.time = time;
  }

  private finish(copy: number): void {
    this.task.observe(copy);
    this.row.save(this.rows, copy);
    this.times[copy] = this.row.time;
  }

  private async ask(step: boolean, rows?: Float64Array): Promise<{ moved: Float64Array; failed: number[] }> {
    const { child, seconds } = this.opening;
    const parts = rows ? [new Uint8Array(rows.buffer, rows.byteOffset, rows.byteLength)] : [];
    const { header, body } = await child.ask<{ failed: number[] }>({ op: "move", step }, parts, seconds);
    return { moved: floatsIn(body), failed: header.failed };
  }

  private forEach(copies: Copies, hooks: (copy: number) => void): void {
    try {
      for (const copy of copies) hooks(copy);
    } catch (error) {
      throw this.task.cursor.blame(error);
    }
  }
}

function floatsIn(bytes: Uint8Array): Float64Array {
  return new Float64Array(Uint8Array.from(bytes).buffer);
}
