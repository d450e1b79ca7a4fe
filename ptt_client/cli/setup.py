import argparse

from ptt_client.cli.running import run_until_signal
from ptt_client.cli.telling import tell
from ptt_client.config import remembered
from ptt_client.config.salvage import LOST_KEY, salvage
from ptt_client.doctor.setup import Interview
from ptt_client.errors import PttError
from ptt_client.runtime.descriptors import STDIN, read_lines
from ptt_client.text import printable

LONGEST_ANSWER = 4096
MAX_FAULTS_SHOWN = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The radio reads what this writes. For a bot, add --profile {remembered.NAME}."


def run(arguments: argparse.Namespace) -> None:
    path, found = remembered.path(), salvage()
    if found.damage:
        print(printable(f"{path} is damaged. It will be mended, and a copy kept."))
        for words in found.damage[:MAX_FAULTS_SHOWN]:
            print(printable(f"  {words}"))
        if len(found.damage) > MAX_FAULTS_SHOWN:
            print(f"  and {len(found.damage) - MAX_FAULTS_SHOWN} more")
        print()
    interview = Interview(found.profile(), read_lines(STDIN, LONGEST_ANSWER), key_may_be_lost=found.key_may_be_lost)
    if not run_until_signal(interview.run()):
        print()
        raise PttError("interrupted: nothing was written")
    if kept := remembered.write(remembered.with_settings(found.text, interview.answers), keep_old=bool(found.damage)):
        print(printable(f"The damaged profile is kept as {kept}."))
    print(printable(f"Wrote {path}. Start the radio with `ptt`, or check it with `ptt doctor`."))
    if found.key_may_be_lost and "key_file" not in interview.answers:
        tell(LOST_KEY)
