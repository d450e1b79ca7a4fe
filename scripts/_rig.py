"""Importing this lets a script use the tests' rig, and first moves it into a network of its own."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from rig.isolation import isolate, leave_the_user_out

leave_the_user_out()
ISOLATED = isolate()


def row(*cells):
    """One line of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
