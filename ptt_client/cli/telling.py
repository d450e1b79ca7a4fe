"""A line for the person who ran the command, apart from its output."""

import sys

from ptt_client.text import printable


def tell(*messages: str) -> None:
    for message in messages:
        print(f"ptt: {printable(message)}", file=sys.stderr, flush=True)
