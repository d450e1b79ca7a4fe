"""`ptt doctor`: checks of this host and of the network, each failure with its fix."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "warn", "FAIL"]
    subject: str
    detail: str
    fix: str = ""
