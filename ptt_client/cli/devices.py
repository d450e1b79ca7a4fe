import argparse
import functools

from ptt_client.audio import portaudio
from ptt_client.audio.keeper import KEEPER
from ptt_client.errors import PttError
from ptt_client.net import interfaces
from ptt_client.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A * marks what is used when nothing is named."


def run(arguments: argparse.Namespace) -> None:
    for direction, part in portaudio.PART.items():
        print(f"{part.capitalize()}s (--{direction})")
        try:
            found = KEEPER.ask(functools.partial(portaudio.cards, direction))
            default, *_ = portaudio.ways_to("default", direction, found)
        except PttError as error:
            print(f"    {error}")
            continue
        for card in found:
            facts = f"{card.channels} channels, {card.rate:.0f} Hz, {card.api}"
            print(f"  {'*' if card == default else ' '} {card.number:>2}  {printable(card.name)}  ({facts})")
    print("Interfaces (--interface)")
    chosen = interfaces.choose(4) or interfaces.loopback()
    for each in (*interfaces.list_interfaces(4), *interfaces.list_interfaces(6)):
        kind = each.kind.name.lower().replace("_", "-")
        print(f"  {'*' if each == chosen else ' '} {printable(each.name):<12}  {each.address:<28}  {kind}")
