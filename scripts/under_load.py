"""Runs a command on a bad host: beside busy loops, and stopped now and then with all its children. For Linux.

python scripts/under_load.py --busy 2 --stall-every 30 scripts/test
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def running_family(pid):
    """It and its descendants, parents first. One that a test has stopped is left out, so that it stays stopped."""
    with contextlib.suppress(OSError):
        if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "T":
            yield pid
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                yield from running_family(int(child))


def stall(pid, seconds):
    """A parent is stopped before its children and goes on after them, so that no shell sees its job stop."""
    with contextlib.ExitStack() as stopped:
        for each in running_family(pid):
            send(each, signal.SIGSTOP)
            stopped.callback(send, each, signal.SIGCONT)
        time.sleep(seconds)


def send(pid, number):
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--busy", type=int, default=0, help="how many busy loops")
    parser.add_argument("--stall-every", type=float, metavar="SECONDS")
    parser.add_argument("--stall", type=float, default=0.4, metavar="SECONDS", help="how long each stall is (0.4)")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    if not given.command:
        parser.error("give a command")
    with contextlib.ExitStack() as loops:
        for _ in range(given.busy):
            loops.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        child = subprocess.Popen(given.command)
        while True:
            try:
                return child.wait(given.stall_every)
            except subprocess.TimeoutExpired:
                stall(child.pid, given.stall)


if __name__ == "__main__":
    sys.exit(main())
