import argparse

from ptt_client.cli.running import run_until_signal
from ptt_client.config import remembered
from ptt_client.config.profile import Profile
from ptt_client.doctor.setup import Interview
from ptt_client.errors import PttError
from ptt_client.runtime.descriptors import STDIN, read_lines
from ptt_client.text import printable

LONGEST_ANSWER = 4096


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The radio reads what this writes. For a bot, add --profile {remembered.NAME}."


def run(arguments: argparse.Namespace) -> None:
    path = remembered.path()
    interview = Interview(Profile.load(path if path.exists() else None), read_lines(STDIN, LONGEST_ANSWER))
    if not run_until_signal(interview.run()):
        print()
        raise PttError("interrupted: nothing was written")
    remembered.remember(interview.answers)
    print(printable(f"Wrote {path}. Start the radio with `ptt`, or check it with `ptt doctor`."))
