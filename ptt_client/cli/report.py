import argparse
import gc
import os
import sys
from pathlib import Path

from ptt_client.cli import options, unused
from ptt_client.errors import UsageError
from ptt_client.report import output
from ptt_client.report.logs import read_log
from ptt_client.report.review import review
from ptt_client.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", metavar="LOG", nargs="+", type=Path, help="a log, a capture, or a folder of recordings")
    parser.add_argument("-o", "--output", metavar="FILE.html", dest="page", type=Path, help="the page to write")
    parser.add_argument("--csv", metavar="FILE", type=Path, help="write the turns as a table")
    parser.add_argument("--key-file", metavar="FILE", help="the key of a protected capture")
    options.add_profile_options(parser)
    unused.declare(parser, unused.EVERYTHING - {"group", "port", "key_file", "server", "peer", "channel"})


def run(arguments: argparse.Namespace) -> None:
    page, table = arguments.page, arguments.csv
    if page and page.suffix.lower() == ".csv" and not table:
        page, table = None, page
    if not page and not table:
        raise UsageError("say where the report goes: -o FILE.html, --csv FILE, or both")
    inputs = {path.resolve(): path for path in arguments.logs}
    for target, suffixes in ((page, (".html", ".htm")), (table, (".csv",))):
        # `-o *.jsonl`, with the page's name forgotten, would overwrite the first log.
        if target and (
            target.resolve() in inputs or (os.path.isfile(target) and target.suffix.lower() not in suffixes)
        ):
            raise UsageError(f"{target} exists and would be overwritten: give a name that ends in {suffixes[0]}")
    profile = options.profile_from(arguments)
    gc.disable()  # a long log is a million small objects, none of them garbage
    try:
        result = review([read_log(path, profile) for path in inputs.values()])
    finally:
        gc.enable()
    for note in result.notes:
        print(f"ptt: {printable(note)}", file=sys.stderr)
    try:
        if page:
            page.write_text(output.page(result, page.resolve().parent), "utf-8", newline="")
        if table:
            table.write_text(output.table(result), "utf-8", newline="")
    except OSError as error:
        where = f": {error.filename}" if error.filename else ""
        raise UsageError(f"cannot write the report: {error.strerror}{where}") from None
    counts = f"{len(result.users)} users, {len(result.turns)} turns, {len(result.recordings)} recordings"
    written = " and ".join(str(path) for path in (page, table) if path)
    print(printable(f"Wrote {written}: {counts}"))
