"""Writes events as lines, to a log or a standard stream, without ever blocking the event loop."""

import contextlib
import errno
import functools
import os
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path

from ptt_client.errors import PttError, UsageError
from ptt_client.events import Event
from ptt_client.runtime import progress
from ptt_client.runtime.descriptors import STDERR, STDOUT, write_all
from ptt_client.runtime.worker import Worker
from ptt_client.text import printable

Outlet = tuple[int, Callable[[Event], str | None]]


def first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256).strip().partition(b"\n")[0]


def _open_without_waiting(path: str, flags: int) -> int:
    """Opening a named pipe waits for its reader. If there is none yet, we stand in, and lines wait in the pipe."""
    if sys.platform != "win32" and Path(path).is_fifo():
        try:
            descriptor = os.open(path, flags | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            descriptor = os.open(path, os.O_RDWR)
        os.set_blocking(descriptor, True)
        return descriptor
    return os.open(path, flags, 0o666)


@contextlib.contextmanager
def opened_log(path: Path) -> Iterator[int]:
    """A log is added to, never replaced, and a file of any other kind is left alone."""
    try:
        if os.path.isfile(path) and (start := first_line(path)) and not start.startswith((b'{"time"', b"ptt: ")):
            raise UsageError(f"{path} exists and is not a ptt log: give --log another name")
        file = open(path, "ab", buffering=0, opener=_open_without_waiting)  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"cannot write the log {path}: {error.strerror}") from None
    with file:
        if os.path.isfile(path) and path.stat().st_size:
            with contextlib.suppress(OSError):
                file.write(b"\n")  # its last line may have been cut
        yield file.fileno()


def as_json(event: Event) -> str | None:
    return event.to_json()


def as_diagnostic(event: Event) -> str | None:
    if event.name == "network" and event["up"] and event.data.get("server"):
        channel = "" if event["channel"] == event["server"] else f"{printable(event['channel'])} through "
        return f"ptt: joined {channel}the server {event['server']}"
    if event.name == "network" and event["up"]:
        return f"ptt: joined again on {printable(event['interface'])} ({event['address']})"
    return f"ptt: {printable(event['message'])}" if event.name == "warning" else None


@functools.cache
def _standard_error() -> int:
    """A copy, since sounddevice points the real one at nothing each time that PortAudio starts."""
    try:
        return os.dup(STDERR)
    except OSError:
        return STDERR


@contextlib.contextmanager
def outlets(log: Path | None, *, sound_on_stdout: bool = False) -> Iterator[list[Outlet]]:
    """Events go to standard output and warnings to standard error. If sound has the former, events take the latter."""
    errors = _standard_error()
    found: list[Outlet] = [(errors, as_json)] if sound_on_stdout else [(STDOUT, as_json), (errors, as_diagnostic)]
    with opened_log(log) if log else contextlib.nullcontext() as descriptor:
        yield found if descriptor is None else [*found, (descriptor, as_json)]


async def write_events(
    events: AsyncIterator[Event], descriptor: int, form: Callable[[Event], str | None] = as_json
) -> None:
    """Each line is written at once. A reader that falls behind makes the feed drop events, and say so."""
    worker = Worker("lines out")
    encoding = sys.stdout.encoding if sys.stdout else "utf-8"
    on_terminal = os.isatty(descriptor)

    def write(data: bytes) -> None:
        with progress.aside() if on_terminal else contextlib.nullcontext():
            write_all(descriptor, data)

    try:
        async for event in events:
            if (line := form(event)) is not None:
                data = line.encode(encoding, "replace") + b"\n"
                await worker.run(functools.partial(write, data))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise PttError(f"cannot write events: {error.strerror}") from None
    finally:
        await worker.close(0)
