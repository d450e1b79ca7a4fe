"""The exceptions that callers see. Each message names the cause and, where there is one, the fix."""

import re

KEY_PREFIX = "ptt-key-1:"
_KEY = re.compile(KEY_PREFIX + r"[0-9a-f]+", re.I)
_END = 500


class PttError(Exception):
    """The job failed. Commands exit with `status`."""

    status = 1

    def __init__(self, message: str) -> None:
        message = _KEY.sub("<a group key>", message)  # in case one was typed where a name belongs
        if len(message) > 2 * _END:  # it quotes something huge
            message = f"{message[:_END]}...{message[-_END:]}"
        super().__init__(message)


class UsageError(PttError, ValueError):
    """A wrong call, profile, script or file: the caller's mistake, never a peer's."""

    status = 2


class Denied(PttError):
    """The floor was refused. `cause` is the Reject Cause of TS 24.380 clause 8.2.6.2."""

    def __init__(self, cause: int, reason: str) -> None:
        super().__init__(f"the floor was denied: {reason}")
        self.cause = cause
        self.reason = reason


class Preempted(PttError):
    """The floor was lost while talking. `reason` is that of the `revoked` event."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the floor was lost: {reason.replace('_', ' ')}")
        self.reason = reason
