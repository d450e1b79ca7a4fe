"""What the radio's keys ask of the client. These run on the engine's thread."""

from collections.abc import Callable

from ptt_client.client import Client
from ptt_client.errors import PttError
from ptt_client.floor.vocabulary import Urgency

Command = Callable[[Client], None]


def toggle_emergency(client: Client) -> None:
    client.set_call(emergency=Urgency.EMERGENCY not in client._transceiver.declared)


def toggle_peril(client: Client) -> None:
    client.set_call(peril=Urgency.PERIL not in client._transceiver.declared)


def toggle_broadcast(client: Client) -> None:
    client.set_call(broadcast=not client._transceiver.broadcast)


def toggle_mute(client: Client) -> None:
    client.set_speaker(muted=not client._transceiver.mixer.muted)


def toggle_scan(client: Client) -> None:
    _require_channels(client)
    client.scan(not client._transceiver.scanning)


def step_priority(step: int) -> Command:
    def command(client: Client) -> None:
        client.set_call(priority=min(max(client._transceiver.selected.view.priority + step, 0), 255))

    return command


def step_volume(step: int) -> Command:
    return lambda client: client.set_speaker(
        volume=min(max(client._transceiver.mixer.volume + step, 0), 200), muted=False
    )


def say_again(client: Client) -> None:
    if client.say_again() is None:
        raise PttError(
            "Nothing to replay yet"
            if client._transceiver.mixer.focus is None
            else "Replay waits until nobody is talking"
        )


def select(number: str) -> Command:
    def command(client: Client) -> None:
        if int(number) <= len(_require_channels(client)):
            client.select(number)

    return command


def next_channel(client: Client) -> None:
    names = _require_channels(client)
    client.select(names[(names.index(client.channel) + 1) % len(names)])


def give_up(client: Client) -> None:
    client._transceiver.key.give_up()


def _require_channels(client: Client) -> list[str]:
    names = [channel.name for channel in client._transceiver.profile.channels()]
    if len(names) < 2:
        raise PttError("There is only one channel here")
    return names
