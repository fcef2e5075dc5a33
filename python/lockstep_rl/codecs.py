"""The way of one value between a library's form and the rows of Lockstep's arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import specs
from .errors import InputError
from .specs import Array, Spec, Tree

# A copy's number or, within a sequence, a tuple that starts with one.
At = Any
INT32 = np.iinfo(np.int32)


class Codec:
    """`name` is the value's key, for messages."""

    name: str
    spec: Spec

    def write(self, rows: Tree, at: At, value: Any) -> None:
        raise NotImplementedError

    def read(self, rows: Tree, at: At) -> Any:
        """A value that the caller may keep and change."""
        raise NotImplementedError

    def refusal(self, expected: str, value: Any) -> InputError:
        return InputError(
            f'"{self.name}" must be {expected}, but is {np.array2string(np.asarray(value, object))[:200]}.'
        )


def narrow(dtype: Any) -> str:
    """The nearest of Lockstep's dtypes."""
    given = np.dtype(dtype)
    if given.name in ("bool", "uint8", "float64"):
        return str(given.name)
    if given.kind not in "iuf":
        raise InputError(f"a space must hold numbers, but one has the dtype {given.name}.")
    return "float32" if given.kind == "f" else "int32"


class Numbers(Codec):
    """An array of `shape` and `dtype`. Lockstep's has the same elements, less `start`."""

    def __init__(self, name: str, spec: Spec, shape: Sequence[int], dtype: Any, start: Any = 0) -> None:
        self.name, self.spec, self.shape, self.dtype = name, spec, tuple(shape), np.dtype(dtype)
        own, self.own_shape, low, high = specs.as_box(spec)
        self.own_dtype = np.dtype(own)
        self.start = np.asarray(start, np.int64) if np.any(start) else None
        # A box's bounds are often estimates. A choice indexes a table.
        widest = {"bool": (0, 1), "uint8": (0, 255), "int32": (INT32.min, INT32.max)}.get(own)
        self.bounds = widest if spec["kind"] == "box" else (low, high)
        self.is_plain = spec["kind"] == "box" and self.start is None

    def write(self, rows: Array, at: At, value: Any) -> None:
        if not (
            self.is_plain and type(value) is np.ndarray and value.dtype == rows.dtype and value.shape == self.shape
        ):
            value = self.convert(value, ())
        rows[at] = value

    def convert(self, given: Any, batch: tuple[int, ...]) -> Array:
        """Refuses whatever numpy would silently broadcast, round or wrap."""
        value = np.asarray(given)
        if value.shape != (*batch, *self.shape) or value.dtype.kind not in "biufO":
            raise self.refusal(f"numbers of shape {[*batch, *self.shape]}", given)
        if self.start is not None:
            value = value - self.start
        value = value.reshape(*batch, *self.own_shape, 1)[..., 0]
        if self.bounds is None:
            if value.dtype.kind == "O":
                raise self.refusal("numbers", given)
            return value
        low, high = self.bounds
        is_whole = value.dtype.kind != "f" or (value == np.round(value)).all()
        if is_whole and ((value >= low) & (value <= high)).all():
            return value
        if self.spec["kind"] != "box":
            raise self.refusal("among the choices of its space", given)
        raise self.refusal(f"whole numbers that fit {self.own_dtype.name} (else make the space one of float64)", given)

    def read(self, rows: Array, at: At) -> Any:
        value = np.array(rows[at], self.dtype).reshape(self.shape)
        return value if self.start is None else (value + self.start).astype(self.dtype)


class Choice(Codec):
    """One of `n` whole numbers from `start`. Lockstep has it from 0, or as `n` flags."""

    def __init__(self, name: str, n: int, start: int = 0, one_hot: bool = False, wrap: Callable[[int], Any] = int):
        if n > INT32.max:
            raise InputError(f'"{name}" has {n} choices, which do not fit int32. Split it into several spaces.')
        self.name, self.n, self.start, self.one_hot, self.wrap = name, int(n), int(start), one_hot, wrap
        self.spec = {"kind": "oneHot" if one_hot else "discrete", "n": self.n}

    def write(self, rows: Array, at: At, value: Any) -> None:
        is_whole = isinstance(value, int) or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biu")
        if not is_whole or not 0 <= int(value) - self.start < self.n:
            raise self.refusal(f"a whole number from {self.start} to {self.start + self.n - 1}", value)
        choice = int(value) - self.start
        rows[at] = np.arange(self.n) == choice if self.one_hot else choice

    def read(self, rows: Array, at: At) -> Any:
        return self.wrap((int(rows[at].argmax()) if self.one_hot else rows.item(at)) + self.start)


class Parts(Codec):
    """A dict, or a tuple, whose names are then "0", "1" and so on."""

    def __init__(self, name: str, parts: Mapping[Any, Codec], is_tuple: bool = False) -> None:
        self.name, self.is_tuple = name, is_tuple
        self.parts = [(key, str(key), part) for key, part in parts.items()]
        self.spec = specs.composite({own: part.spec for _, own, part in self.parts})

    def write(self, rows: Tree, at: At, value: Any) -> None:
        for key, own, part in self.parts:
            try:
                item = value[key]
            except (LookupError, TypeError):
                raise self.refusal(f"something with the entry {key!r}", str(value)) from None
            part.write(rows[own], at, item)

    def read(self, rows: Tree, at: At) -> Any:
        values = {key: part.read(rows[own], at) for key, own, part in self.parts}
        return tuple(values.values()) if self.is_tuple else values


def clear(rows: Tree, at: At) -> None:
    for _, array in specs.leaves(rows):
        array[at] = 0


class Padded(Codec):
    """Up to `room` items, as their `length` and the `items` with zeros after them.

    `split` turns a value into its items, and `join` turns them back.
    """

    def __init__(
        self, name: str, item: Codec, room: int, split: Callable[[Any], Any], join: Callable[[list[Any]], Any]
    ) -> None:
        self.name, self.item, self.room, self.split, self.join = name, item, room, split, join
        self.spec = specs.composite({"length": specs.box("int32", (), 0, room), "items": specs.repeat(item.spec, room)})

    def write(self, rows: Tree, at: At, value: Any) -> None:
        items = list(self.split(value))
        if len(items) > self.room:
            raise InputError(f'"{self.name}" has room for {self.room} items, but got {len(items)}. Raise "maxLength".')
        clear(rows, at)
        rows["length"][at] = len(items)
        for k, item in enumerate(items):
            self.item.write(rows["items"], (*np.index_exp[at], k), item)

    def read(self, rows: Tree, at: At) -> Any:
        return self.join([self.item.read(rows["items"], (*np.index_exp[at], k)) for k in range(rows["length"][at])])


class Alternatives(Codec):
    """A pair of an `index` and a value of that option. The other options are zero."""

    def __init__(self, name: str, options: Sequence[Codec]) -> None:
        self.name, self.options, self.index = name, options, Choice(f"{name}.index", len(options))
        self.spec = specs.composite({"index": self.index.spec, **{str(k): one.spec for k, one in enumerate(options)}})

    def write(self, rows: Tree, at: At, value: Any) -> None:
        index, item = value
        clear(rows, at)
        self.index.write(rows["index"], at, index)
        self.options[index].write(rows[str(index)], at, item)

    def read(self, rows: Tree, at: At) -> Any:
        index = self.index.read(rows["index"], at)
        return index, self.options[index].read(rows[str(index)], at)


class Converted(Codec):
    """A value that `inner` takes in another form."""

    def __init__(self, inner: Codec, to_inner: Callable[[Any], Any], from_inner: Callable[[Any], Any]) -> None:
        self.name, self.spec, self.inner, self.to_inner, self.from_inner = (
            inner.name,
            inner.spec,
            inner,
            to_inner,
            from_inner,
        )

    def write(self, rows: Tree, at: At, value: Any) -> None:
        self.inner.write(rows, at, self.to_inner(value))

    def read(self, rows: Tree, at: At) -> Any:
        return self.from_inner(self.inner.read(rows, at))
