"""Gymnasium's and Gym's spaces, and dm_env's specs, as codecs. They are known by their classes' names."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import specs
from .codecs import Alternatives, Choice, Codec, Converted, Numbers, Padded, Parts, narrow
from .errors import InputError


@dataclass(frozen=True)
class Translator:
    # The room for a space of any length: a Sequence, or a Graph's nodes or edges.
    max_length: int = 64
    one_hot: bool = False

    def codec(self, name: str, space: Any) -> Codec:
        kinds = {kind.__name__ for kind in type(space).__mro__}
        if "Discrete" in kinds:
            return Choice(name, int(space.n), getattr(space, "start", 0), self.one_hot, space.dtype.type)
        if "DiscreteArray" in kinds:
            return Choice(name, space.num_values, 0, self.one_hot, lambda choice: np.array(choice, space.dtype))
        if "MultiDiscrete" in kinds:
            spec = {"kind": "multiDiscrete", "sizes": space.nvec.ravel().tolist()}
            return Numbers(name, spec, space.shape, space.dtype, getattr(space, "start", 0))
        if "MultiBinary" in kinds:
            is_flat = len(space.shape) == 1
            spec = {"kind": "binary", "n": int(space.shape[0])} if is_flat else specs.box("bool", space.shape)
            return Numbers(name, spec, space.shape, space.dtype)
        if kinds & {"Box", "Array"}:
            low = getattr(space, "low", getattr(space, "minimum", -np.inf))
            high = getattr(space, "high", getattr(space, "maximum", np.inf))
            return Numbers(name, specs.box(narrow(space.dtype), space.shape, low, high), space.shape, space.dtype)
        if "Text" in kinds:
            return text(name, space)
        if "Sequence" in kinds and hasattr(space, "feature_space"):
            return self.sequence(name, space.feature_space, getattr(space, "stack", False))
        if "Graph" in kinds:
            return self.graph(name, space)
        members = getattr(space, "spaces", space)
        if not isinstance(members, (Mapping, tuple, list)):
            raise InputError(f'"{name}" is a {type(space).__name__}, which is no standard space. Wrap it into one.')
        pairs = members.items() if isinstance(members, Mapping) else enumerate(members)
        parts = {key: self.codec(f"{name}.{key}", member) for key, member in pairs}
        if "OneOf" in kinds:
            return Alternatives(name, list(parts.values()))
        return Parts(name, parts, not isinstance(members, Mapping))

    def sequence(self, name: str, feature: Any, is_stacked: bool) -> Codec:
        item = self.codec(f"{name}.items", feature)
        if not is_stacked:
            return Padded(name, item, self.max_length, iter, tuple)
        library = sys.modules[type(feature).__module__.partition(".")[0]]
        utils = library.vector.utils
        batched = utils.batch_space(feature, 1)

        def join(items: list[Any]) -> Any:
            empty = utils.create_empty_array(feature, len(items))
            return utils.concatenate(feature, items, empty) if items else empty

        return Padded(name, item, self.max_length, lambda value: utils.iterate(batched, value), join)

    def graph(self, name: str, space: Any) -> Codec:
        parts = {"nodes": self.sequence(f"{name}.nodes", space.node_space, True)}
        if space.edge_space is not None:
            link = Numbers(f"{name}.edge_links", specs.box("int32", [2], 0, self.max_length - 1), [2], np.int32)
            parts["edges"] = self.sequence(f"{name}.edges", space.edge_space, True)
            parts["edge_links"] = Padded(link.name, link, self.max_length, iter, np.array)
        instance = sys.modules[type(space).__module__].GraphInstance

        def take_apart(graph: Any) -> dict[str, Any]:
            return {key: () if value is None else value for key, value in graph._asdict().items()}

        def put_together(values: dict[str, Any]) -> Any:
            has_edges = len(values.get("edges", ())) > 0
            return instance(values["nodes"], *(values[key] if has_edges else None for key in ("edges", "edge_links")))

        return Converted(Parts(name, parts), take_apart, put_together)


def text(name: str, space: Any) -> Codec:
    # Sorted, because the space's own order comes from a set, and differs from process to process.
    letters = sorted(space.character_set)
    codes = {letter: code for code, letter in enumerate(letters)}

    def split(value: str) -> list[int]:
        if not set(value) <= codes.keys():
            raise InputError(f'"{name}" must keep to the characters of its space, but is {value!r}.')
        return [codes[letter] for letter in value]

    item = Choice(f"{name}.items", len(letters))
    return Padded(name, item, space.max_length, split, lambda items: "".join(letters[code] for code in items))
