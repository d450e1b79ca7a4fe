import argparse
import os
import sys
import textwrap

from ptt_client.cli import options, unused
from ptt_client.cli.running import run_until_signal
from ptt_client.config import schema
from ptt_client.doctor import Finding
from ptt_client.doctor.host import check_host
from ptt_client.doctor.network import check_network
from ptt_client.doctor.server import check_server
from ptt_client.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--wait", metavar="SECONDS", default="8", help="for a doctor on another host; 0 skips that (8)")
    options.add_join_options(parser)
    unused.declare(parser, unused.SERVING | unused.BUTTONS | unused.SCREEN | unused.RECORDING | {"scan", "broadcast"})


def run(arguments: argparse.Namespace) -> int:
    profile = options.radio_profile(arguments)
    options.warn_of_unused_key(arguments, profile)
    with schema.within("--wait"):
        wait = schema.duration(0, 600)(arguments.wait)
    findings: list[Finding] = []

    def prompt(words: str) -> None:
        print(f"      {words}", file=sys.stderr, flush=True)

    async def examine() -> None:
        network = check_server(profile) if profile.selected_channel().server else check_network(profile, wait, prompt)
        for check in (check_host(profile, prompt), network):
            async for finding in check:
                findings.append(finding)
                _show(f"{finding.verdict:<6}{finding.subject:<12}", finding.detail)
                if finding.fix:
                    _show(" " * 18, finding.fix if finding.verdict == "ok" else f"fix: {finding.fix}")

    return int(not run_until_signal(examine()) or any(finding.verdict == "FAIL" for finding in findings))


def _show(head: str, words: str) -> None:
    """In a pipe each finding stays on one line."""
    lines = [printable(words)]
    if sys.stdout.isatty():
        room = max((os.get_terminal_size().columns or 80) - len(head), 20)
        lines = textwrap.wrap(lines[0], room, break_on_hyphens=False, break_long_words=False)
    print(head + f"\n{' ' * len(head)}".join(lines), flush=True)
