"""The radio's keyboard, as controls of the talk key."""

from ptt_client.call.transceiver import Transceiver

TOGGLE = "keyboard toggle"


class KeyboardControls:
    """Each key is a control of its own, so that letting go of one leaves the others held."""

    def __init__(self, transceiver: Transceiver) -> None:
        self._profile, self._talk_key = transceiver.profile, transceiver.key
        self._talk_key.latching.add(TOGGLE)

    @property
    def toggled(self) -> bool:
        return TOGGLE in self._talk_key.holders

    def press(self, key: str, channel: str | None) -> None:
        """A key that joins a toggled turn takes it over, so the turn ends when that key comes up."""
        self._talk_key.press(_control(key), channel=channel)
        if _control(key) in self._talk_key.holders:
            self.end_toggle()

    def release(self, key: str) -> None:
        self._talk_key.let_go(_control(key))

    def toggle(self) -> None:
        if self.toggled:
            self.end_toggle()
        else:
            self._talk_key.press(TOGGLE)

    def end_toggle(self) -> None:
        self._talk_key.let_go(TOGGLE)

    def select(self, channel: str) -> None:
        """By name or number. While a talk key is held, it takes effect when that comes up."""
        self._talk_key.select_after_turn(self._profile.channel_named(channel))


def _control(key: str) -> str:
    return f"keyboard key {key}"
