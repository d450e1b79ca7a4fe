"""A serverless push-to-talk radio. The public API is what `__all__` names; every module is private."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ptt_client.call.burst import Burst
    from ptt_client.call.status import Status
    from ptt_client.client import Client, join
    from ptt_client.errors import Denied, Preempted, PttError, UsageError
    from ptt_client.events import Event

__all__ = ["Burst", "Client", "Denied", "Event", "Preempted", "PttError", "Status", "UsageError", "join"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imported on first use, so that a command that needs no sound starts without numpy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = {
            "Burst": "call.burst",
            "Status": "call.status",
            "Client": "client",
            "join": "client",
            "Event": "events",
        }
        home = homes.get(name, "errors")
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)

    def __dir__() -> list[str]:
        return __all__
