"""What the system says of the radio's talk keys, where it can be asked."""

import contextlib

from ptt_client.controls.keyboard import SystemKey
from ptt_client.errors import PttError


class SystemKeys:
    """It connects at the first question, which a terminal with true key-up never asks."""

    def __init__(self) -> None:
        self._keys: dict[str, SystemKey | None] = {}

    def is_down(self, character: str) -> bool:
        if character not in self._keys:
            self._keys[character] = None
            with contextlib.suppress(PttError):
                self._keys[character] = SystemKey("space" if character == " " else character)
        try:
            return (key := self._keys[character]) is not None and key.is_down()
        except OSError:
            self._keys[character] = None
            return False
