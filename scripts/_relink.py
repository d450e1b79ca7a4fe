"""Ties a virtual environment to the Python that runs this, and to the folder that its checkout is now in.

Usage: _relink.py VENV OLD_CHECKOUT NEW_CHECKOUT

An environment's packages work under any Python of their minor version, and in any folder. Only a few links and text
files name the Python and the folder, so _setup.sh can mend those without the network. With a Python of another
version, this changes nothing and exits with 1. The stamps are rewritten last, so an interrupted run is repeated.
"""

import os
import re
import shlex
import sys
from pathlib import Path

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
# pip starts a script in one of two ways. The second is for a path that is long or has spaces, and always works.
PLAIN_HEADER = r"#!.*/bin/python[\d.]*\n"
SHELL_HEADER = r"#!/bin/sh\n'''exec' .*\n' '''\n"


def read(path: Path) -> str:
    return os.fsdecode(path.read_bytes())


def rewrite(path: Path, text: str) -> None:
    """By replacing the file, which a copy of the checkout may share with the original as a hard link."""
    if text == read(path):
        return
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(os.fsencode(text))
    partial.chmod(path.stat().st_mode)
    partial.replace(path)


def link_to_this_python(environment: Path) -> None:
    interpreter = Path(sys.executable).resolve()
    for name in ("python", "python3", f"python{VERSION}"):
        link = environment / "bin" / name
        link.unlink(missing_ok=True)
        link.symlink_to(interpreter)
    settings = environment / "pyvenv.cfg"
    rewrite(settings, re.sub(r"(?m)^home = .*", lambda _: f"home = {interpreter.parent}", read(settings)))


def move(environment: Path, old: str, new: str) -> None:
    python = shlex.quote(str(environment / "bin/python"))
    header = f"#!/bin/sh\n'''exec' {python} \"$0\" \"$@\"\n' '''\n"
    for script in list((environment / "bin").iterdir()):
        if script.is_symlink() or not script.is_file():
            continue
        text = read(script)
        if old_header := re.match(f"{PLAIN_HEADER}|{SHELL_HEADER}", text):
            rewrite(script, header + text[old_header.end() :])
        elif script.name.startswith("activate"):
            rewrite(script, text.replace(f"{old}/.venv", f"{new}/.venv"))
    for search_path in environment.glob("lib/*/site-packages/*ptt_client*.pth"):
        rewrite(search_path, new)
    for stamp in list(environment.glob("installed-*")):
        checksum = read(stamp).split()[-2:]
        rewrite(stamp, " ".join([new, *checksum]) + "\n")


def main(environment: Path, old: str, new: str) -> int:
    if not (environment / "lib" / f"python{VERSION}").is_dir():
        return 1
    if not environment.samefile(sys.prefix):  # or its links work as they are
        link_to_this_python(environment)
    if old != new:
        move(environment, old, new)
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2], sys.argv[3]))
