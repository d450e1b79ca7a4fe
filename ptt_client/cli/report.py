import argparse
import contextlib
import os
from pathlib import Path

from ptt_client.cli import options, unused
from ptt_client.cli.telling import tell
from ptt_client.errors import UsageError
from ptt_client.report import summary
from ptt_client.report.folders import read_all
from ptt_client.report.page import TITLE, page
from ptt_client.report.review import Review
from ptt_client.report.spool import Scratch
from ptt_client.report.table import write_table
from ptt_client.runtime.progress import shown
from ptt_client.text import printable

DEFAULT_PAGE = "report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", metavar="LOG", nargs="+", type=Path, help="a log, a capture, or a folder of those and of recordings")
    add(
        "-o", "--output", metavar="FILE.html", dest="page", type=Path, help=f"the page to write (FOLDER/{DEFAULT_PAGE})"
    )
    add("--csv", metavar="FILE", type=Path, help="write the turns as a table")
    add("--channel", metavar="NAME", dest="only", help="only this channel, by its name or address")
    add("--key-file", metavar="FILE", help="the key of a protected capture")
    options.add_profile_options(parser)
    unused.declare(parser, unused.EVERYTHING - {"group", "port", "key_file", "server", "peer", "channel"})
    parser.epilog = "A profile gives channels their names, and a capture its ports and keys."


def run(arguments: argparse.Namespace) -> None:
    page_path, table_path = _targets(arguments)
    profile = options.profile_from(arguments)
    with contextlib.closing(Scratch()) as scratch, shown() as progress:
        logs, left_out = read_all(arguments.logs, profile, scratch, progress)
        review = Review(logs, scratch, progress, profile.channels(), arguments.only)
        review.notes[:0] = left_out
        try:
            if page_path:
                with page_path.open("w", encoding="utf-8", newline="") as file:
                    file.writelines(page(review, page_path.resolve().parent))
            if table_path:
                with table_path.open("w", encoding="utf-8", newline="") as file:
                    write_table(review, file)
        except OSError as error:
            where = f": {error.filename}" if error.filename else ""
            raise UsageError(f"cannot write the report: {error.strerror}{where}") from None
        written = " and ".join(str(path) for path in (page_path, table_path) if path)
        lines = [f"Wrote {written}: {summary.counts(review)}", *summary.urgent_calls(review)]
    tell(*review.notes)
    if not any(log.source == "capture" for log in logs):
        unused.warn(arguments, {"key_file", "port"}, "without a capture")
    print("\n".join(map(printable, lines)))


def _targets(arguments: argparse.Namespace) -> tuple[Path | None, Path | None]:
    page_path, table_path = arguments.page, arguments.csv
    if page_path and page_path.suffix.lower() == ".csv" and not table_path:
        page_path, table_path = None, page_path
    if not page_path and not table_path:
        page_path = arguments.logs[0] / DEFAULT_PAGE
        if len(arguments.logs) > 1 or not os.path.isdir(arguments.logs[0]) or not _free_for_a_report(page_path):
            raise UsageError("say where the report goes: -o FILE.html, --csv FILE, or both")
    inputs = {path.resolve() for path in arguments.logs}
    for target, suffixes in ((page_path, (".html", ".htm")), (table_path, (".csv",))):
        # `-o *.jsonl`, with the page's name forgotten, would overwrite the first log.
        if target and (
            target.resolve() in inputs or (os.path.isfile(target) and target.suffix.lower() not in suffixes)
        ):
            raise UsageError(f"{target} exists and would be overwritten: give a name that ends in {suffixes[0]}")
        if target and not os.path.isdir(target.parent):
            raise UsageError(f"cannot write the report: there is no folder {target.parent}")
    return page_path, table_path


def _free_for_a_report(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return TITLE.encode() in file.read(1024)
    return not os.path.lexists(path)
