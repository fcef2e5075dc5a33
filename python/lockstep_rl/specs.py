"""Lockstep's specs in their JSON form, and the arrays that hold their values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Spec = dict[str, Any]
Array = NDArray[Any]
# An array, or a dict of trees, as a spec is a leaf or a composite.
Tree = Any
Path = tuple[str, ...]


def box(dtype: str, shape: Sequence[int] = (), low: Any = -np.inf, high: Any = np.inf) -> Spec:
    def spell(bound: Any) -> Any:
        values = np.broadcast_to(np.asarray(bound, np.float64), shape).ravel()
        if values.size == 0:
            return None
        uniform = (values == values[0]).all()
        words = [float(value) if np.isfinite(value) else None for value in (values[:1] if uniform else values)]
        return words[0] if uniform else words

    return {"kind": "box", "dtype": dtype, "shape": [int(n) for n in shape], "low": spell(low), "high": spell(high)}


FLAG = box("bool")
SIGNALS = {"reward": box("float32"), "terminated": FLAG, "truncated": FLAG}


def composite(fields: dict[str, Spec]) -> Spec:
    return {"kind": "composite", "fields": [[name, field] for name, field in fields.items()]}


def fields_of(spec: Spec) -> dict[str, Spec]:
    return dict(spec["fields"])


def as_box(spec: Spec) -> tuple[str, tuple[int, ...], Array, Array]:
    """The dtype, the shape and the bounds of any leaf."""
    kind = spec["kind"]
    if kind == "box":
        dtype, shape = spec["dtype"], tuple(spec["shape"])
        low, high = (np.array(spec[end], np.float64) for end in ("low", "high"))
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    elif kind in ("discrete", "multiDiscrete"):
        high = np.asarray(spec.get("sizes", spec.get("n")), np.float64) - 1
        dtype, shape, low = "int32", high.shape, np.zeros(())
    else:
        dtype, shape, low, high = "bool", (spec["n"],), np.zeros(()), np.ones(())
    low, high = (np.broadcast_to(end.reshape(shape) if end.ndim else end, shape) for end in (low, high))
    return dtype, shape, low, high


def repeat(spec: Spec, count: int) -> Spec:
    """Room for `count` values, of which those that are not there are zero."""
    if spec["kind"] == "composite":
        return composite({name: repeat(field, count) for name, field in spec["fields"]})
    dtype, shape, low, high = as_box(spec)
    return box(dtype, (count, *shape), np.minimum(low, 0), np.maximum(high, 0))


def mask_size(action: Spec) -> int | None:
    """The length of the mask of an action that has exactly one choice among its parts."""

    def sizes(spec: Spec) -> list[int]:
        if spec["kind"] == "composite":
            return [size for _, field in spec["fields"] for size in sizes(field)]
        return [] if spec["kind"] in ("box", "binary") else [int(sum(spec.get("sizes") or [spec["n"]]))]

    found = sizes(action)
    return found[0] if len(found) == 1 else None


def allocate(spec: Spec, count: int) -> Tree:
    if spec["kind"] == "composite":
        return {name: allocate(field, count) for name, field in spec["fields"]}
    dtype, shape, _, _ = as_box(spec)
    return np.zeros((count, *shape), dtype)


def leaves(tree: Tree, path: Path = ()) -> Iterator[tuple[Path, Array]]:
    if isinstance(tree, dict):
        for name, child in tree.items():
            yield from leaves(child, (*path, name))
    else:
        yield path, tree


class Rows:
    """A message's body: for each array in turn, the rows of some copies, or with None of all."""

    def __init__(self, tree: Tree) -> None:
        self.paths = [path for path, _ in leaves(tree)]
        self.arrays = [array for _, array in leaves(tree)]

    def pack(self, copies: list[int] | None) -> list[bytes]:
        return [(array if copies is None else array.take(copies, 0)).tobytes() for array in self.arrays]

    def unpack(self, body: bytes, copies: list[int] | None) -> None:
        at = 0
        for array in self.arrays:
            shape = array.shape if copies is None else (len(copies), *array.shape[1:])
            rows = np.ndarray(shape, array.dtype, body, at)
            array[slice(None) if copies is None else copies] = rows
            at += rows.nbytes
