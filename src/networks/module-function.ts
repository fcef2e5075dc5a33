import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import { type Spec, leavesOf } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { type TypedArray, allocate } from "../tensordict/dtype.js";
import { type Key, type Path, pathOf } from "../tensordict/key.js";
import { sizeOf } from "../tensordict/shape.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";
import type { ModulePass } from "./module-pass.js";
import { type KeyedModule, Module, keySchema, liveOutput, normalKeys, specSchema, tensorsAt } from "./module.js";

const functionOptions = z.strictObject({
  inKeys: z.array(keySchema).readonly(),
  outSpecs: z.record(z.string(), specSchema),
});

/** `outSpecs` has the dtype and shape of one row under each out key. */
export type FunctionModuleOptions = z.input<typeof functionOptions>;

/** Gets one row of each input and then of each output, flattened, and fills the latter. The arrays are reused. */
export type RowFunction = (...rows: TypedArray[]) => void;

/** A plain function of one row. */
export class FunctionModule extends Module {
  readonly inKeys: readonly Key[];
  readonly outKeys: readonly Key[];
  readonly parameters = [];
  /** @internal */
  readonly name = "FunctionModule";
  private readonly outputs: [Path, LeafSpec][];
  private readonly actionSpec: Spec | undefined;

  constructor(
    private readonly compute: RowFunction,
    options: FunctionModuleOptions,
  ) {
    super();
    if (typeof compute !== "function")
      throw new InputError(`${this.name}: needs a function, but got ${show(compute)}.`);
    const { inKeys, outSpecs } = parseOptions(this.name, functionOptions, options);
    this.inKeys = inKeys.flatMap((key) => normalKeys([key]));
    this.outKeys = normalKeys(Object.keys(outSpecs));
    this.outputs = Object.entries(outSpecs).flatMap(([key, spec]) => leavesOf(spec, pathOf(key)));
    this.actionSpec = outSpecs.action;
  }

  /** @internal */
  attach(context: PolicyContext, bound: KeyedModule[]): Act {
    const { td, where } = context;
    const inputs = this.inKeys.flatMap((key) => tensorsAt(td, key, where));
    const outputs = this.outputs.map(([path, { shape, dtype }]) =>
      liveOutput(context, path, zeros([...td.batchSize, ...shape], dtype)),
    );
    const withRow = ({ data, dtype, shape }: Tensor): { data: TypedArray; row: TypedArray } => ({
      data,
      row: allocate(dtype, sizeOf(shape.slice(1))),
    });
    const [read, written] = [inputs.map(withRow), outputs.map(withRow)];
    const rows = [...read, ...written].map(({ row }) => row);
    const compute: (...rows: TypedArray[]) => unknown = this.compute;
    bound.push(this);
    return (copies) => {
      for (const i of copies) {
        for (const { data, row } of read) for (let k = 0; k < row.length; k++) row[k] = data[i * row.length + k];
        for (const { row } of written) for (let k = 0; k < row.length; k++) row[k] = 0;
        if (compute(...rows) instanceof Promise) {
          throw new InputError(`${where}: the module's function returned a promise. Remove its "async".`);
        }
        for (const { data, row } of written) for (let k = 0; k < row.length; k++) data[i * row.length + k] = row[k];
      }
    };
  }

  /** @internal */
  run(pass: ModulePass): void {
    pass.actionSpec ??= this.actionSpec;
    const inputs = this.inKeys.flatMap((key) => tensorsAt(pass.td, key, pass.where));
    pass.act(this.outKeys, inputs, (context) => this.attach(context, []));
  }
}
