import argparse

import shtab

from ptt_client.cli import COMMANDS, configured


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=("bash", "zsh"), help="the shell")
    parser.epilog = 'Put this in ~/.bashrc, or with zsh in ~/.zshrc after compinit:\n  eval "$(ptt completion bash)"'


def run(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser(prog="ptt")
    configured(parser, "radio")
    commands = parser.add_subparsers(dest="command")
    parsers = [commands.add_parser(name, help=job.replace("`", "")) for name, job in COMMANDS.items()]
    for each, name in zip(parsers, COMMANDS, strict=True):
        configured(each, name)
    for action in (action for each in (parser, *parsers) for action in each._actions):
        action.help = (action.help or "").replace("`", "")
        if any(word in str(action.metavar) for word in ("FILE", "DIR", "SCRIPT", "SCENARIO", "LOG", "SOURCE", "SINK")):
            action.complete = shtab.FILE  # type: ignore[attr-defined]
    print(shtab.complete(parser, arguments.shell))
