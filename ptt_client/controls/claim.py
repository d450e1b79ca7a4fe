"""Keeps two copies of ptt from driving one adapter.

Linux lets any number of programs open a serial port or a CM108. Merely opening a serial port raises its outputs, and
each program's idle level unkeys the other's transmission. So a claim is made before the device is opened.

The claim is a name in the abstract socket namespace. Unlike a lock file it needs no folder that a service and a user
can both write, and the system drops it however its owner ends. Other programs do not see it, so one that shares the
port on purpose, as for rig control, still works. On other systems no claim is made.
"""

import contextlib
import errno
import hashlib
import os
import socket
import sys
from collections.abc import Iterator

from ptt_client.errors import PttError

NAMESPACE = "ptt handset"


@contextlib.contextmanager
def claim(path: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux":
            name = hashlib.sha256(os.fsencode(f"{NAMESPACE} {os.path.realpath(path)}")).hexdigest()
            try:
                stack.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0ptt-{name}")
            except OSError as error:  # a sandbox that forbids the socket must not keep the radio from working
                if error.errno == errno.EADDRINUSE:
                    raise PttError(f"another ptt is using {path}: it will be used here when that one ends") from None
        yield
