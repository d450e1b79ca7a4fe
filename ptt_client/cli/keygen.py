import argparse
from pathlib import Path

from ptt_client.config.keys import create_key
from ptt_client.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="where to write it; it must not exist yet")


def run(arguments: argparse.Namespace) -> None:
    key, name = create_key(arguments.file), printable(str(arguments.file))
    print(f"Wrote {name}, fingerprint {key.fingerprint}. Copy it to each member, and start with --key-file {name}")
