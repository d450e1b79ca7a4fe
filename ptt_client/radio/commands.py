"""What the radio's keys ask of the client. These run on the engine's thread."""

from collections.abc import Callable

from ptt_client.client import Client, keyboard_of
from ptt_client.errors import PttError

Command = Callable[[Client], None]


def toggle_emergency(client: Client) -> None:
    client.set_call(emergency=not client.status().emergency)


def toggle_peril(client: Client) -> None:
    client.set_call(peril=not client.status().peril)


def toggle_broadcast(client: Client) -> None:
    client.set_call(broadcast=not client.status().broadcast)


def toggle_mute(client: Client) -> None:
    client.set_speaker(muted=not client.status().muted)


def toggle_scan(client: Client) -> None:
    _require_channels(client)
    client.scan(not client.status().scanning)


def step_priority(step: int) -> Command:
    def command(client: Client) -> None:
        client.set_call(priority=min(max(client.status().priority + step, 0), 255))

    return command


def step_volume(step: int) -> Command:
    return lambda client: client.set_speaker(volume=min(max(client.status().volume + step, 0), 200), muted=False)


def say_again(client: Client) -> None:
    if client.say_again() is None:
        status = client.status()
        busy = status.playing or status.transmitting
        raise PttError("Replay waits until nobody is talking" if busy else "Nothing to replay yet")


def select(number: str) -> Command:
    def command(client: Client) -> None:
        if int(number) <= len(_require_channels(client)):
            keyboard_of(client).select(number)

    return command


def next_channel(client: Client) -> None:
    names = _require_channels(client)
    keyboard_of(client).select(names[(names.index(client.channel) + 1) % len(names)])


def _require_channels(client: Client) -> tuple[str, ...]:
    names = client.status().channels
    if len(names) < 2:
        raise PttError("There is only one channel here")
    return names


def press(key: str, channel: str | None) -> Command:
    return lambda client: keyboard_of(client).press(key, channel)


def release(key: str) -> Command:
    return lambda client: keyboard_of(client).release(key)


def end_toggle(client: Client) -> None:
    keyboard_of(client).end_toggle()


def cancel(client: Client) -> None:
    end_toggle(client)
    client.cancel()


BY_ACTION: dict[str, Command] = {
    "toggle": lambda client: keyboard_of(client).toggle(),
    "cancel": cancel,
    "position": Client.ask_position,
    "dequeue": Client.dequeue,
    "emergency": toggle_emergency,
    "peril": toggle_peril,
    "broadcast": toggle_broadcast,
    "priority_down": step_priority(-1),
    "priority_up": step_priority(1),
    "volume_down": step_volume(-10),
    "volume_up": step_volume(10),
    "mute": toggle_mute,
    "replay": say_again,
    "next_channel": next_channel,
    "scan": toggle_scan,
    "microphone": lambda client: client.set_cards(input="next"),
    "speaker": lambda client: client.set_cards(output="next"),
}
