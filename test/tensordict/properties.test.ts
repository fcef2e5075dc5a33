import fc from "fast-check";
import {
  TensorDict,
  TensorDictStack,
  cat,
  decodeSafetensors,
  encodeSafetensors,
  fromWorkerMessage,
  stack,
  tensor,
  toWorkerMessage,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import {
  type Grid,
  LEAVES,
  NAMES,
  at,
  batchSizes,
  batchesWithAxis,
  build,
  example,
  filled,
  flat,
  positions,
  range,
  toTensor,
} from "./model.js";

type Row = (leaf: number, position: number[]) => Grid;

/** `td` has this batch size and these names at every depth, and the model's row at every position. */
function expectRows(td: TensorDict, batchSize: number[], names: (string | null)[], row: Row): void {
  const agents = td.get<TensorDict>("agents");
  expect([td.batchSize, td.names, agents.batchSize, agents.names, td.get<TensorDict>("empty").batchSize]).toEqual([
    batchSize,
    names,
    [...batchSize, 2],
    [...names, "agent"],
    batchSize,
  ]);
  const got = LEAVES.map(({ key }) => td.get(key)).map(({ dtype, shape, data }) => [dtype, shape, data.join()]);
  expect(got).toEqual(
    LEAVES.map(({ rest, dtype }, leaf) => [
      dtype,
      [...batchSize, ...rest],
      flat(build(batchSize, (position) => row(leaf, position))).join(),
    ]),
  );
}

const namesOf = (batch: number[]): (string | null)[] => NAMES.slice(0, batch.length);
const wrap = (position: number, length: number): number => (position + length) % length;

/** Runs `check` on random batch sizes and axes. `draw` gives further random whole numbers. */
function alongAxis(
  check: (
    given: ReturnType<typeof example> & {
      batch: number[];
      axis: number;
      dim: number | string;
      names: (string | null)[];
      draw: (min: number, max: number) => number;
    },
  ) => void,
): void {
  fc.assert(
    fc.property(batchesWithAxis, fc.gen(), (given, gen) => {
      check({
        ...given,
        ...example(given.batch),
        names: namesOf(given.batch),
        draw: (min, max) => gen(fc.integer, { min, max }),
      });
    }),
    { numRuns: 60 },
  );
}

function maskOver(shape: number[], draw: (min: number, max: number) => number) {
  const grid = build(shape, () => draw(0, 1));
  return {
    mask: toTensor(grid, shape, "bool"),
    isSet: (position: number[]) => at(grid, position.slice(0, shape.length)) === 1,
    chosen: positions(shape).filter((position) => at(grid, position) === 1),
  };
}

describe("picking agrees with nested arrays", () => {
  it("index and unbind", () => {
    alongAxis(({ td, grids, batch, axis, dim, names }) => {
      const parts = td.unbind(dim);
      expect(parts).toHaveLength(batch[axis]);
      parts.forEach((part, k) => {
        for (const got of [part, td.index(k - batch[axis], dim)]) {
          expectRows(got, batch.toSpliced(axis, 1), names.toSpliced(axis, 1), (leaf, p) =>
            at(grids[leaf], p.toSpliced(axis, 0, k)),
          );
        }
      });
    });
  });

  it("index by a list or a tensor", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const n = batch[axis];
      const list = range(n && draw(0, 4)).map(() => draw(-n, n - 1));
      expectRows(
        td.index(draw(0, 1) ? list : tensor(list, { dtype: "int32" }), dim),
        batch.with(axis, list.length),
        names,
        (leaf, p) => at(grids[leaf], p.with(axis, wrap(list[p[axis]], n))),
      );
    });
  });

  it("slice", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const [start, end] = [draw(-4, 4), draw(-4, 4)];
      const kept = range(batch[axis]).slice(start, end);
      expectRows(td.slice(start, end, dim), batch.with(axis, kept.length), names, (leaf, p) =>
        at(grids[leaf], p.with(axis, kept[p[axis]])),
      );
    });
  });

  it("split", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const [all, size, cut] = [range(batch[axis]), draw(1, 4), draw(0, batch[axis])];
      const even = all.filter((k) => k % size === 0).map((k) => all.slice(k, k + size));
      const wanted = [...even, all.slice(0, cut), all.slice(cut)];
      const parts = [...td.split(size, dim), ...td.split([cut, all.length - cut], dim)];
      expect(parts).toHaveLength(wanted.length);
      wanted.forEach((kept, k) => {
        expectRows(parts[k], batch.with(axis, kept.length), names, (leaf, p) =>
          at(grids[leaf], p.with(axis, kept[p[axis]])),
        );
      });
    });
  });

  it("gather", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const n = batch[axis];
      const size = batch.with(axis, n && draw(0, 4));
      const covered = size.slice(0, draw(axis + 1, batch.length));
      const index = build(covered, () => draw(-n, n - 1));
      expectRows(td.gather(toTensor(index, covered, "int32"), dim), size, names, (leaf, p) =>
        at(grids[leaf], p.with(axis, wrap(at(index, p.slice(0, covered.length)) as number, n))),
      );
    });
  });

  it("maskedSelect", () => {
    alongAxis(({ td, grids, batch, axis, names, draw }) => {
      const { mask, chosen } = maskOver(batch.slice(0, axis + 1), draw);
      expectRows(
        td.maskedSelect(mask),
        [chosen.length, ...batch.slice(axis + 1)],
        [axis === 0 ? "time" : null, ...names.slice(axis + 1)],
        (leaf, [k, ...p]) => at(grids[leaf], [...chosen[k], ...p]),
      );
    });
  });
});

describe("rearranging agrees with nested arrays", () => {
  it("unsqueeze and squeeze", () => {
    alongAxis(({ td, grids, batch, names, draw }) => {
      const axis = draw(0, batch.length);
      const wider = td.unsqueeze(draw(0, 1) ? axis : axis - batch.length - 1, "new");
      expectRows(wider, batch.toSpliced(axis, 0, 1), names.toSpliced(axis, 0, "new"), (leaf, p) =>
        at(grids[leaf], p.toSpliced(axis, 1)),
      );
      expectRows(wider.squeeze("new"), batch, names, (leaf, p) => at(grids[leaf], p));
      const kept = range(batch.length).filter((dim) => batch[dim] !== 1);
      expectRows(
        wider.squeeze(),
        kept.map((dim) => batch[dim]),
        kept.map((dim) => names[dim]),
        (leaf, p) =>
          at(
            grids[leaf],
            batch.map((_, dim) => (kept.includes(dim) ? p[kept.indexOf(dim)] : 0)),
          ),
      );
    });
  });

  it("reshape", () => {
    alongAxis(({ td, grids, batch }) => {
      const all = positions(batch);
      expectRows(td.reshape([-1], ["row"]), [all.length], ["row"], (leaf, [k]) => at(grids[leaf], all[k]));
    });
  });

  it("transpose", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const other = draw(0, batch.length - 1);
      const swap = <T>(list: T[]): T[] => list.with(axis, list[other]).with(other, list[axis]);
      expectRows(td.transpose(dim, other), swap(batch), swap(names), (leaf, p) => at(grids[leaf], swap(p)));
    });
  });

  it("permute", () => {
    alongAxis(({ td, grids, batch, names, draw }) => {
      const order = range(batch.length).reduce<number[]>((list, dim) => list.toSpliced(draw(0, dim), 0, dim), []);
      const got = td.permute(order.map((dim) => [dim, dim - batch.length, NAMES[dim]][draw(0, 2)]));
      expectRows(
        got,
        order.map((dim) => batch[dim]),
        order.map((dim) => names[dim]),
        (leaf, p) =>
          at(
            grids[leaf],
            batch.map((_, dim) => p[order.indexOf(dim)]),
          ),
      );
    });
  });

  it("expand", () => {
    alongAxis(({ td, grids, batch, axis, names, draw }) => {
      const size = [draw(0, 2), ...batch.map((length, dim) => (length === 1 && dim !== axis ? draw(0, 3) : length))];
      expectRows(td.expand(size.with(axis + 1, -1)), size, [null, ...names], (leaf, [, ...p]) =>
        at(
          grids[leaf],
          p.map((k, dim) => (batch[dim] === 1 ? 0 : k)),
        ),
      );
    });
  });

  it("pad", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const [before, after, value] = [draw(0, 2), draw(0, 2), draw(0, 1)];
      expectRows(
        td.pad(before, after, dim, value),
        batch.with(axis, before + batch[axis] + after),
        names,
        (leaf, p) => {
          const k = p[axis] - before;
          return k >= 0 && k < batch[axis] ? at(grids[leaf], p.with(axis, k)) : build(LEAVES[leaf].rest, () => value);
        },
      );
    });
  });
});

describe("combining agrees with nested arrays", () => {
  it("cat", () => {
    alongAxis(({ batch, axis, dim, names, draw }) => {
      const members = range(draw(1, 3)).map((salt) => example(batch.with(axis, draw(0, 2)), salt));
      const sources = members.flatMap(({ td, grids }) => range(td.batchSize[axis]).map((k) => ({ grids, k })));
      expectRows(
        cat(
          members.map(({ td }) => td),
          dim,
        ),
        batch.with(axis, sources.length),
        names,
        (leaf, p) => at(sources[p[axis]].grids[leaf], p.with(axis, sources[p[axis]].k)),
      );
    });
  });

  it("stack, and a lazy stack's get and set", () => {
    alongAxis(({ batch, names, draw }) => {
      const [axis, members] = [draw(0, batch.length), range(draw(1, 3)).map((salt) => example(batch, salt))];
      const dicts = members.map(({ td }) => td);
      const [dense, lazy] = [stack(dicts, axis, "new"), new TensorDictStack(dicts, axis)];
      expectRows(dense, batch.toSpliced(axis, 0, members.length), names.toSpliced(axis, 0, "new"), (leaf, p) =>
        at(members[p[axis]].grids[leaf], p.toSpliced(axis, 1)),
      );
      expect(lazy.get("pixels").equals(dense.get("pixels"))).toBe(true);
      lazy.set("again", dense.get("x"));
      expect(dicts.map((td) => [...td.get("again").data])).toEqual(members.map(({ grids }) => flat(grids[0])));
    });
  });

  it("maskedFill and where, which leave their inputs alone", () => {
    alongAxis(({ td, grids, batch, names, draw }) => {
      const { mask, isSet } = maskOver(batch.slice(0, draw(0, batch.length)), draw);
      const other = example(batch, 1);
      expectRows(td.maskedFill(mask, true), batch, names, (leaf, p) =>
        isSet(p) ? filled(at(grids[leaf], p), 1) : at(grids[leaf], p),
      );
      expectRows(td.where(mask, other.td), batch, names, (leaf, p) => at((isSet(p) ? grids : other.grids)[leaf], p));
      expectRows(td, batch, names, (leaf, p) => at(grids[leaf], p));
      expectRows(other.td, batch, names, (leaf, p) => at(other.grids[leaf], p));
    });
  });

  it("apply", () => {
    alongAxis(({ td, grids, batch, names }) => {
      const got = td.apply((leaf, path) => (path[0] === "x" ? leaf.clone().copyFrom(7) : leaf));
      expectRows(got, batch, names, (leaf, p) => (leaf === 0 ? 7 : at(grids[leaf], p)));
    });
  });
});

describe("writing agrees with nested arrays", () => {
  it("setAt a position", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      fc.pre(batch[axis] > 0);
      const [k, part] = [draw(0, batch[axis] - 1), example(batch.toSpliced(axis, 1), 1, names.toSpliced(axis, 1))];
      expectRows(td.setAt(k, part.td, dim), batch, names, (leaf, p) =>
        p[axis] === k ? at(part.grids[leaf], p.toSpliced(axis, 1)) : at(grids[leaf], p),
      );
    });
  });

  it("setAt a list, from a view of the target", () => {
    alongAxis(({ td, grids, batch, axis, dim, names, draw }) => {
      const list = range(draw(0, batch[axis])).map(() => draw(0, batch[axis] - 1));
      expectRows(td.setAt(list, td.slice(0, list.length, dim), dim), batch, names, (leaf, p) =>
        at(grids[leaf], list.includes(p[axis]) ? p.with(axis, list.lastIndexOf(p[axis])) : p),
      );
    });
  });

  it("setAt a mask, and copyFrom", () => {
    alongAxis(({ td, grids, batch, axis, names, draw }) => {
      const { mask, isSet } = maskOver(batch.slice(0, axis + 1), draw);
      const other = example(batch, 1);
      td.setAt(mask, other.td.maskedSelect(mask));
      expectRows(td, batch, names, (leaf, p) => at((isSet(p) ? other.grids : grids)[leaf], p));
      expectRows(td.copyFrom(other.td), batch, names, (leaf, p) => at(other.grids[leaf], p));
    });
  });

  it("a write through any part reaches the whole, or throws", () => {
    alongAxis(({ td, batch, axis, dim }) => {
      fc.pre(!batch.includes(0));
      const picks = [
        () => td.index(0, dim),
        () => td.index([0], dim),
        () => td.slice(0, 1, dim).reshape([-1]),
        () => td.split(1, dim)[0],
        () => td.unbind(dim)[0].select("x"),
        () => td.transpose(0, dim),
        () => td.expand([1, ...batch]),
        () => td.unsqueeze(axis).squeeze(),
        () => td.flattenKeys(),
        () => td.maskedSelect(tensor(true)),
        () =>
          td.gather(
            toTensor(
              build(batch, () => 0),
              batch,
              "int32",
            ),
            dim,
          ),
      ];
      picks.forEach((pick, k) => {
        let refusal = "";
        try {
          pick()
            .get("x")
            .copyFrom(-k - 1);
        } catch (error) {
          refusal = String(error);
        }
        expect(td.get("x").data[0] === -k - 1).toBe(!refusal.includes("would not see the write"));
      });
    });
  });
});

it("equals sees a change to any one element", () => {
  alongAxis(({ td, batch, draw }) => {
    const other = example(batch).td;
    expect(td.equals(other)).toBe(true);
    const { data } = other.get(LEAVES[draw(0, LEAVES.length - 1)].key);
    if (data.length > 0) data[draw(0, data.length - 1)] ^= 1;
    expect(td.equals(other)).toBe(data.length === 0);
  });
});

it("files, messages and devices keep everything", () => {
  fc.assert(
    fc.property(batchSizes(), (batch) => {
      const { td, grids } = example(batch);
      const posted = [td, td.clone("shared")].map((one) => fromWorkerMessage(structuredClone(toWorkerMessage(one))));
      for (const copy of [decodeSafetensors(encodeSafetensors(td)), ...posted]) {
        expectRows(copy, batch, namesOf(batch), (leaf, p) => at(grids[leaf], p));
        expect(copy.keys()).toEqual(td.keys());
      }
    }),
    { numRuns: 30 },
  );
});
