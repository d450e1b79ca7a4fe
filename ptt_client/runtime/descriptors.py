"""Reading and writing file descriptors, such as the standard streams."""

import codecs
import contextlib
import os
import re
from collections.abc import AsyncIterator

from ptt_client.config.files import encoding_of
from ptt_client.runtime.worker import Worker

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
        for line in lines:
            yield line
        if len(pending) > longest:
            yield pending
    yield pending
    await worker.close(0)


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]
