"""Bytes to frozen messages and back. No I/O.

Every parser checks lengths before it unpacks, and raises `Malformed` and nothing else.
"""


class Malformed(ValueError):
    """A peer's mistake: the packet is dropped and changes nothing."""
