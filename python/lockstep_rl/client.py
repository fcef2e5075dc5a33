"""A `lockstep serve` process, and the arrays that mirror its environment's."""

from __future__ import annotations

import json
import os
import secrets
import select
import shutil
import subprocess
import sys
import weakref
from collections.abc import Mapping, Sequence
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from . import specs, wire
from .codecs import Choice, Codec, Numbers, Parts
from .errors import InputError, LockstepError
from .specs import Spec, Tree

# Seconds that the server gets to close its environment.
GRACE = 3
LEAST_START_UP = 60


class Client:
    """`options` are those of Lockstep's `make`, in snake case: `max_steps`, `workers`, `done_on` and so on.

    `command` starts Lockstep, as in ["npx", "lockstep"]. `timeout` is the seconds that an answer may take.
    Without a `seed`, here or at a reset, no two runs are alike.
    """

    def __init__(
        self,
        source: str,
        num_envs: int = 1,
        *,
        params: Mapping[str, Any] | None = None,
        transforms: Sequence[str] = (),
        seed: int | None = None,
        command: Sequence[str] | None = None,
        timeout: float = 60,
        **options: Any,
    ) -> None:
        self.source, self.timeout = source, max(timeout, LEAST_START_UP)
        settings = {**options, "seed": secrets.randbits(48) if seed is None else seed}
        settings |= {f"env.{name}": value for name, value in (params or {}).items()}
        flags = [f"--set={name}={json.dumps(value, default=plain)}" for name, value in settings.items()]
        flags += [f"--transform={transform}" for transform in transforms]
        self.start([*(command or find_lockstep()), "serve", f"--num-envs={num_envs}", *flags], source)
        try:
            self.skip_to_greeting()
            self.about, _ = self.receive()
        except BaseException:
            self.close()
            raise
        self.timeout = timeout
        self.inputs, self.outputs = (specs.allocate(self.about[side], num_envs) for side in ("inputs", "outputs"))
        self.input_rows, self.output_rows = specs.Rows(self.inputs), specs.Rows(self.outputs)

    def start(self, command: list[str], source: str) -> None:
        (their_input, our_output), (our_input, their_output) = os.pipe(), os.pipe()
        self.reader, self.writer = FileIO(our_input, "r"), FileIO(our_output, "w")
        # With pipes of their own, the game may print as it likes. In a session of its own, it gets no Ctrl-C.
        streams: dict[str, Any] = {"stdin": their_input, "stdout": their_output}
        if sys.platform != "win32":
            command.append(f"--pipes={their_input},{their_output}")
            streams = {"stdin": subprocess.DEVNULL, "pass_fds": (their_input, their_output), "start_new_session": True}
        try:
            self.process = subprocess.Popen([*command, "--", source], **streams)
        except OSError as error:
            self.reader.close()
            self.writer.close()
            raise InputError(f"Cannot run {command[0]!r}: {error.strerror}. Install Node 20.16 or later.") from error
        finally:
            os.close(their_input)
            os.close(their_output)
        self.close = weakref.finalize(self, stop, self.process, self.reader, self.writer)

    def reset(self, copies: list[int] | None, seed: int | None, options: Mapping[str, Any] | None) -> None:
        order = {"op": "reset", "options": json.loads(json.dumps(options or {}, default=plain))}
        self.move(order if seed is None else {**order, "seed": int(seed)}, copies, [])

    def step(self, copies: list[int] | None = None) -> None:
        """Steps on the actions in `inputs`."""
        self.move({"op": "step"}, copies, self.input_rows.pack(copies))

    def render(self, mode: str | None, copy: int = 0) -> Any:
        if mode is None:
            return None
        header, body = self.ask({"op": "render", "mode": mode, "copies": [copy]}, [])
        return header["text"] if "text" in header else np.frombuffer(body, np.uint8).reshape(header["shape"]).copy()

    def metadata(self, render_mode: str | None) -> dict[str, Any]:
        modes = ["rgb_array", "ansi"] if self.about["canRender"] else []
        if render_mode is not None and render_mode not in modes:
            raise self.refusal(f"its render modes are {modes}, but got {render_mode!r}.")
        return {"name": self.about["id"], "render_modes": modes, "render_fps": self.about["renderFps"]}

    def refusal(self, reason: str) -> InputError:
        """Closes it, for an environment that does not suit the caller."""
        self.close()
        return InputError(f"{self.about['id']}: {reason}")

    def move(self, order: wire.Header, copies: list[int] | None, parts: list[bytes]) -> None:
        _, body = self.ask(order if copies is None else {**order, "copies": copies}, parts)
        self.output_rows.unpack(body, copies)

    def ask(self, order: wire.Header, parts: list[bytes]) -> tuple[wire.Header, bytes]:
        if not self.close.alive:
            raise InputError(f"{self.source} has been closed. Make a new one.")
        message = memoryview(wire.frame(order, parts))
        try:
            while message:
                message = message[self.writer.write(message) :]
        except BrokenPipeError:
            raise self.loss() from None
        return self.receive()

    def receive(self) -> tuple[wire.Header, bytes]:
        try:
            header, body = wire.receive(self.read)
        except EOFError:
            raise self.loss() from None
        except BaseException:
            # Its answer would be taken for that to the next order.
            self.close()
            raise
        if "error" in header:
            raise (InputError if header["isInputError"] else LockstepError)(header["error"])
        return header, body

    def read(self, count: int) -> bytes:
        chunks = []
        while count > 0:
            if sys.platform != "win32" and not select.select([self.reader], [], [], self.timeout)[0]:
                self.process.kill()
                raise LockstepError(
                    f"{self.source} has not answered for {self.timeout} s. Is it stuck? Else raise timeout."
                )
            chunk = self.reader.read(count)
            if not chunk:
                break
            chunks.append(chunk)
            count -= len(chunk)
        return b"".join(chunks)

    def skip_to_greeting(self) -> None:
        seen = b""
        while not seen.endswith(wire.GREETING):
            byte = self.read(1)
            if not byte:
                raise self.loss()
            seen = seen[-len(wire.GREETING) :] + byte

    def loss(self) -> LockstepError:
        self.close()
        return LockstepError(f"{self.source}: Lockstep ended with code {self.process.returncode}. See standard error.")


def stop(process: subprocess.Popen[bytes], reader: FileIO, writer: FileIO) -> None:
    writer.close()
    reader.close()
    try:
        process.wait(GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def find_lockstep() -> list[str]:
    """The package that this file is in, or else the nearest one that is installed, or else the command."""
    here = Path.cwd()
    packages = [Path(__file__).parents[2], *(folder / "node_modules/lockstep-rl" for folder in (here, *here.parents))]
    for package in packages:
        if (program := package / "dist/cli/main.js").is_file():
            return ["node", str(program)]
    if found := shutil.which("lockstep"):
        return [found]
    raise InputError("Cannot find Lockstep. Install it with npm in this folder or one above, or pass command=[...].")


def plain(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise InputError(f"Lockstep can be sent only JSON data, but got {value!r}.")


def codec_for(name: str, spec: Spec) -> Codec:
    """The Python form of a spec's values: a choice is an int64, and flags are int8."""
    if spec["kind"] == "composite":
        return Parts(name, {key: codec_for(f"{name}.{key}", field) for key, field in spec["fields"]})
    if spec["kind"] in ("discrete", "oneHot"):
        return Choice(name, spec["n"], one_hot=spec["kind"] == "oneHot", wrap=np.int64)
    dtype, shape, _, _ = specs.as_box(spec)
    return Numbers(name, spec, shape, "int64" if spec["kind"] == "multiDiscrete" else dtype.replace("bool", "int8"))


def map_tree(tree: Tree, change: Any) -> Any:
    return {name: map_tree(child, change) for name, child in tree.items()} if isinstance(tree, dict) else change(tree)


def info_of(outputs: Tree, at: Any, has_stepped: bool) -> dict[str, Any]:
    """The environment's own `info`, its `action_mask`, and the keys that transforms add."""
    known = ("observation", "reward", "terminated", "truncated", "done", "info", "mask")
    extras = {name: tree for name, tree in outputs.items() if name not in known}
    info: dict[str, Any] = map_tree(
        {**(outputs.get("info", {}) if has_stepped else {}), **extras}, lambda a: a[at].copy()
    )
    if "action_mask" in info:
        info["action_mask"] = info["action_mask"].astype(np.int8)
    return info


def open_solo(source: str, num_envs: int, options: dict[str, Any]) -> tuple[Client, Codec, Codec]:
    """A client for an environment of one agent, with the codecs of its observation and action."""
    client = Client(source, num_envs, **options)
    if client.about["groups"]:
        raise client.refusal("it has several agents. Use make_parallel or make_aec.")
    observation = specs.fields_of(client.about["outputs"])["observation"]
    return (
        client,
        codec_for("observation", observation),
        codec_for("action", specs.fields_of(client.about["inputs"])["action"]),
    )
