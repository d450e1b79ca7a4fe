"""Bytes to frozen messages and back. No I/O.

Every parser checks lengths before it unpacks, and raises `Malformed` and nothing else.
"""

from enum import IntEnum


class Malformed(ValueError):
    """A peer's mistake: the packet is dropped and changes nothing."""


class Stream(IntEnum):
    """The three kinds of traffic, by the offset of each one's port."""

    VOICE = 0
    REPORTS = 1
    FLOOR = 2
