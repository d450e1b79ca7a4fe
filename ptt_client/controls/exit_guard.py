"""Writes to a device once this process has died, however it died.

A CM108 keeps its pins' levels, so a crash or SIGKILL would leave its transmitter keyed. Only another process can mend
that. A shell, which needs far less memory than a second Python, waits for the end of a pipe that only we hold. It has
a session of its own and ignores the usual signals, since a terminal or systemd sends them to all of our processes.
"""

import contextlib
import os
import subprocess
from collections.abc import Iterator

_SCRIPT = 'trap "" HUP INT QUIT TERM; read -r line; printf "$1"'


@contextlib.contextmanager
def written_if_killed(path: str, data: bytes) -> Iterator[None]:
    """Nothing is written if the block is left in the ordinary way. Entering it may raise OSError."""
    device = os.open(path, os.O_WRONLY)
    try:
        guard = subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "ptt-exit-guard", "".join(f"\\{byte:03o}" for byte in data)],
            stdin=subprocess.PIPE,
            stdout=device,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    finally:
        os.close(device)
    with guard:
        try:
            yield
        finally:
            guard.kill()
