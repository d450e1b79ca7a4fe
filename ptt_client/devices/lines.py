"""Lines of text in and out, without ever blocking the event loop."""

import codecs
import contextlib
import functools
import os
import re
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path

from ptt_client.config.files import encoding_of
from ptt_client.devices.worker import Worker
from ptt_client.errors import PttError, UsageError
from ptt_client.events import Event
from ptt_client.text import printable

STDIN, STDOUT, STDERR = range(3)


async def read_lines(descriptor: int, longest: int) -> AsyncIterator[str]:
    """Each line as soon as it is whole. One that passes `longest` is given unfinished, for the caller to refuse."""
    worker, decoder, pending = Worker("lines in"), None, ""

    def read() -> bytes:
        with contextlib.suppress(OSError):
            return os.read(descriptor, 4096)
        return b""

    after_return = False
    while data := await worker.run(read):
        decoder = decoder or codecs.getincrementaldecoder(encoding_of(data))("replace")
        text = decoder.decode(data)
        text, after_return = text.removeprefix("\n") if after_return else text, text.endswith("\r")
        *lines, pending = re.split("\r\n|\r|\n", pending + text)
        for line in lines + [pending] * (len(pending) > longest):
            yield line
    yield pending
    await worker.close(0)


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256).strip().partition(b"\n")[0]


@contextlib.contextmanager
def opened_log(path: Path) -> Iterator[int]:
    """A log is added to, never replaced, and a file of any other kind is left alone."""
    try:
        if os.path.isfile(path) and (start := first_line(path)) and not start.startswith((b'{"time"', b"ptt: ")):
            raise UsageError(f"{path} exists and is not a ptt log: give --log another name")
        file = path.open("ab", buffering=0)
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
    if event.name == "network" and event["up"]:
        return f"ptt: joined again on {printable(event['interface'])} ({event['address']})"
    return f"ptt: {printable(event['message'])}" if event.name == "warning" else None


async def write_events(
    events: AsyncIterator[Event], descriptor: int, form: Callable[[Event], str | None] = as_json
) -> None:
    """Each line is written at once. A reader that falls behind makes the feed drop events, and say so."""
    worker = Worker("lines out")
    encoding = sys.stdout.encoding if sys.stdout else "utf-8"
    try:
        async for event in events:
            if (line := form(event)) is not None:
                data = line.encode(encoding, "replace") + b"\n"
                await worker.run(functools.partial(write_all, descriptor, data))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise PttError(f"cannot write events: {error.strerror}") from None
    finally:
        await worker.close(0)
