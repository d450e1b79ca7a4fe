import argparse
import asyncio
import contextlib
import sys
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from ptt_client.cli import options
from ptt_client.cli.running import run_until_signal, writing
from ptt_client.config import schema
from ptt_client.errors import UsageError
from ptt_client.monitor import live
from ptt_client.monitor.saved import replay_capture
from ptt_client.monitor.text import Transcript
from ptt_client.net.capture.writing import pcap_header, pcap_record
from ptt_client.net.link import Captured
from ptt_client.runtime.descriptors import STDOUT, write_all
from ptt_client.runtime.event_hub import EventHub
from ptt_client.runtime.event_log import as_diagnostic, as_json, outlets
from ptt_client.runtime.worker import Worker, from_any_thread

MOST_UNWRITTEN = 5000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "capture", metavar="CAPTURE", nargs="?", type=Path, help="a pcap or pcapng file, in place of the network"
    )
    parser.add_argument("--json", action="store_true", help="print a log, one JSON object a line")
    parser.add_argument("--pcap", metavar="FILE", type=Path, help="also save the packets there, for Wireshark")
    parser.add_argument("--duration", metavar="SECONDS", help="stop after this long")
    options.add_join_options(parser)
    options.add_log_option(parser)


def run(arguments: argparse.Namespace) -> None:
    profile = options.profile_from(arguments)
    with schema.within("--duration"):
        duration = schema.optional(schema.duration(0, 365 * 86400))(arguments.duration)
    several = len(profile.channels()) > 1 or (arguments.capture and not arguments.group)
    form = as_json if arguments.json else Transcript(with_channel=bool(several))
    if arguments.capture:
        if arguments.pcap or arguments.log or arguments.duration:
            raise UsageError("--pcap, --log and --duration are for the live network, not for a capture")
        for event in replay_capture(arguments.capture, profile, arguments.group and profile.group):
            for line, stream in ((form(event), sys.stdout), (as_diagnostic(event), sys.stderr)):
                if line is not None:
                    print(line, file=stream)
        return

    async def watch() -> None:
        hub = EventHub(live.EVENT_RATE, live.EVENT_BURST)
        with outlets(arguments.log) as (_, *others):
            async with writing() as write, _saving(arguments.pcap, hub) as keep, live.watching(profile, hub, keep):
                for outlet in [(STDOUT, form), *others]:
                    write(hub.subscribe(), outlet)
                await asyncio.sleep(float("inf") if duration is None else duration)

    run_until_signal(watch())


@contextlib.asynccontextmanager
async def _saving(path: Path | None, hub: EventHub) -> AsyncIterator[Callable[[Captured], None] | None]:
    if path is None:
        yield None
        return
    try:
        file = path.open("xb", buffering=0)
        file.write(pcap_header())
    except FileExistsError:
        raise UsageError(f"{path} exists, and a capture is never overwritten: give --pcap another name") from None
    except OSError as error:
        raise UsageError(f"cannot write the capture {path}: {error.strerror}") from None
    worker, warn = Worker("capture"), from_any_thread(hub.warn)

    def write(packet: Captured) -> None:
        try:
            if not file.closed:
                write_all(file.fileno(), pcap_record(packet))
        except OSError as error:
            file.close()  # nothing could be read past a record that was cut
            warn("capture", f"cannot write to {path} any more: {error.strerror}")

    def keep(packet: Captured) -> None:
        if worker.backlog < MOST_UNWRITTEN:
            worker.submit(lambda: write(packet))
        else:
            hub.warn("capture", "packets are coming faster than they can be saved: some are left out")

    with file:
        try:
            yield keep
        finally:
            await worker.close()
