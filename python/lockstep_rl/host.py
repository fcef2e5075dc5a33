"""The program that runs a batch of Python environments for Lockstep, over standard input and output."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import select
import signal
import sys
import threading
import time
import traceback
from typing import TYPE_CHECKING, BinaryIO

from . import wire
from .errors import InputError, LockstepError, missing

if TYPE_CHECKING:
    from .driver import Driver
    from .genesis_scene import GenesisScene

PR_SET_PDEATHSIG = 1
# Seconds for closing the environments, once Lockstep has gone.
GRACE = 2
QUIET_PYGAME = {"SDL_VIDEODRIVER": "dummy", "SDL_AUDIODRIVER": "dummy", "PYGAME_HIDE_SUPPORT_PROMPT": "1"}


def main() -> None:
    source, sink = take_pipes()
    sink.write(wire.GREETING)
    sink.flush()
    end_with_parent(source.fileno())
    host = Host()
    try:
        while True:
            order, body = wire.receive(source.read)
            try:
                reply = host.answer(order, body)
            except Exception as error:
                reply = wire.frame(describe(error, host.place))
            sink.write(reply)
            sink.flush()
    except (EOFError, BrokenPipeError):
        host.close()


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Moves the pipes out of the way of whatever prints or reads, in Python or in C."""
    source, sink = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return os.fdopen(source, "rb"), os.fdopen(sink, "wb")


def end_with_parent(pipe: int) -> None:
    """An idle host sees its input end. These two are for one that hangs."""
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        return
    faulthandler.register(signal.SIGUSR1, all_threads=False)
    if sys.platform == "linux":
        with contextlib.suppress(ImportError, OSError):
            import ctypes

            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        poll = select.poll()
        poll.register(pipe, select.POLLHUP)
        poll.poll()
        time.sleep(GRACE)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def describe(error: Exception, place: str) -> wire.Header:
    if isinstance(error, ModuleNotFoundError) and error.name:
        error = missing(error.name)
    if isinstance(error, LockstepError):
        return {"error": f"{place}{error}", "isInputError": isinstance(error, InputError)}
    lines = traceback.format_exception(type(error), error, error.__traceback__)
    return {"error": f"{place}Python raised {type(error).__name__}: {error}\n{''.join(lines).rstrip()}"}


class Host:
    def __init__(self) -> None:
        self.driver: Driver | None = None
        self.scene: GenesisScene | None = None
        self.op = ""
        self.copy: int | None = None

    @property
    def place(self) -> str:
        return "" if self.copy is None else f"{self.op} of copy {self.first_copy + self.copy}: "

    def answer(self, order: wire.Header, body: bytes) -> bytes:
        self.op, self.copy = order["op"], None
        if self.op == "genesis":
            from .genesis_scene import GenesisScene

            self.scene = GenesisScene(order)
            return self.scene.opened()
        if self.scene:
            return self.scene.answer(order, body)
        if self.driver is None:
            return self.open(order)
        if self.op == "render":
            self.copy = order["copy"]
            return picture(self.driver.render(order["copy"]))
        copies = order.get("copies")
        chosen = self.all if copies is None else copies
        if self.op == "step":
            self.inputs.unpack(body, copies)
            step = self.driver.step
            for self.copy in chosen:
                step(self.copy)
        else:
            for self.copy, seed in zip(chosen, order["seeds"]):
                self.driver.reset(self.copy, seed, dict(order["options"]) or None)
        return wire.frame({}, self.outputs.pack(copies))

    def open(self, order: wire.Header) -> bytes:
        # Here, so that a missing numpy is reported as any other package is.
        from .sources import open_driver
        from .specs import Rows

        # Frames are drawn off the screen, where pygame would complain of having none.
        if order["params"].get("render_mode") != "human":
            for name, value in QUIET_PYGAME.items():
                os.environ.setdefault(name, value)
        self.first_copy: int = order["firstCopy"]
        self.all = list(range(len(order["seeds"])))
        self.driver = driver = open_driver(order["source"], order["params"], order["seeds"])
        self.inputs, self.outputs = Rows(driver.inputs), Rows(driver.outputs)
        return wire.frame(
            {"description": driver.description, "inputs": self.inputs.paths, "outputs": self.outputs.paths}
        )

    def close(self) -> None:
        if self.driver:
            self.driver.close()


def picture(frame: object) -> bytes:
    import numpy as np

    if isinstance(frame, str):
        return wire.frame({"text": frame})
    image = np.asarray(frame)
    if image.dtype != np.uint8 or image.ndim != 3 or image.shape[2] not in (3, 4):
        raise InputError(
            f"it must give text or a uint8 [height, width, 3] image, but gave {image.dtype} {image.shape}."
        )
    return wire.frame({"shape": [*image.shape[:2], 3]}, [image[..., :3].tobytes()])
