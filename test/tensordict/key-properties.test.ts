import fc from "fast-check";
import { TensorDict, tensor } from "lockstep-rl";
import { describe, expect, it } from "vitest";

describe("keys agree with a list of paths", () => {
  const name = fc.constantFrom("a", "b", "a.b", "__proto__", "constructor", "1");
  const under = (a: string[], b: string[]): boolean => b.every((part, k) => a[k] === part);
  const path = fc.array(name, { minLength: 1, maxLength: 3 });
  const paths = fc
    .array(path, { maxLength: 6 })
    .map((list) => list.filter((a, k) => !list.slice(0, k).some((b) => under(a, b) || under(b, a))));
  type Model = (readonly [string[], number])[];
  const modelOf = (list: string[][], offset = 0): Model => list.map((key, k) => [key, k + offset]);
  const dictOf = (model: Model) => model.reduce((td, [key, value]) => td.set(key, tensor(value)), new TensorDict());
  const expectModel = (td: TensorDict, model: Model): void => {
    expect(
      td
        .leaves()
        .map(([key, leaf]) => JSON.stringify([key, leaf.data[0]]))
        .sort(),
    ).toEqual(model.map((item) => JSON.stringify(item)).sort());
  };

  it("update", () => {
    fc.assert(
      fc.property(paths, paths, (ours, theirs) => {
        const kept = modelOf(ours).filter(([a]) => !theirs.some((b) => under(a, b) || under(b, a)));
        expectModel(dictOf(modelOf(ours)).update(dictOf(modelOf(theirs, 10))), [...kept, ...modelOf(theirs, 10)]);
      }),
    );
  });

  it("renameKey", () => {
    fc.assert(
      fc.property(
        paths.filter((list) => list.length > 0),
        path,
        (list, to) => {
          const [td, from] = [dictOf(modelOf(list)), list[0].slice(0, 1)];
          const isBlocked = list.some((key) => under(key, to) || (!under(key, from) && under(to, key)));
          if (isBlocked && !under(from, to)) {
            expect(() => td.renameKey(from, to)).toThrow(/in use|is a tensor/);
            expectModel(td, modelOf(list));
          } else
            expectModel(
              td.renameKey(from, to),
              modelOf(list.map((key) => (under(key, from) ? [...to, ...key.slice(1)] : key))),
            );
        },
      ),
    );
  });

  it("flattenKeys, unflattenKeys and plain objects", () => {
    fc.assert(
      fc.property(paths, (list) => {
        const td = dictOf(modelOf(list));
        expectModel(td.flattenKeys("/"), modelOf(list.map((key) => [key.join("/")])));
        expectModel(td.flattenKeys("/").unflattenKeys("/"), modelOf(list));
        expectModel(TensorDict.fromObject(JSON.parse(JSON.stringify(td.toObject())) as never), modelOf(list));
      }),
    );
  });
});
