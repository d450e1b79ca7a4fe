import argparse
import asyncio
import contextlib
import dataclasses
import functools
import sys
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import TextIO

from ptt_client.audio.files.writing import require_not_output
from ptt_client.audio.pipes import PCM_PREFIX, STANDARD_STREAM
from ptt_client.cli import options, unused
from ptt_client.cli.running import run_until_signal, writing
from ptt_client.config import schema
from ptt_client.config.channel import ChannelSettings
from ptt_client.config.profile import Profile
from ptt_client.errors import PttError, UsageError
from ptt_client.events import Event
from ptt_client.monitor import live
from ptt_client.monitor.listener import is_wanted
from ptt_client.monitor.playback import playing_back
from ptt_client.monitor.saved import Replay
from ptt_client.monitor.text import Transcript
from ptt_client.net.capture.writing import pcap_header, pcap_record
from ptt_client.net.link import Captured
from ptt_client.runtime import progress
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
    unused.declare(
        parser,
        unused.SERVING
        | unused.FLOOR
        | unused.MICROPHONE
        | unused.TALKING
        | unused.BUTTONS
        | unused.SCREEN
        | {"listen_only"},
    )
    options.add_log_option(parser)
    parser.epilog = "--pcap, --log and --duration are for the live network."


def run(arguments: argparse.Namespace) -> None:
    named = None
    if arguments.capture:  # it may have channels that the profile has not
        named, arguments.selected = arguments.selected, None
    profile = _profile_from(arguments)
    with schema.within("--duration"):
        duration = schema.optional(schema.duration(0, 365 * 86400))(arguments.duration)
    several = len(profile.channels()) > 1 or (arguments.capture and not arguments.group)
    form = as_json if arguments.json else Transcript(with_channel=bool(several))
    sound_on_stdout = profile.output in STANDARD_STREAM
    if arguments.capture:
        if arguments.pcap or arguments.log or arguments.duration:
            raise UsageError("--pcap, --log and --duration are for the live network, not for a capture")
        unused.warn(arguments, unused.MULTICAST | {"user", "scan"}, "on a capture")
        replay = Replay(profile, _only_channel(arguments, profile, named))
        show = functools.partial(_show, form, sys.stderr if sound_on_stdout else sys.stdout)
        with progress.shown() as shown:
            if not is_wanted(profile):
                for events in replay.steps(arguments.capture, shown):
                    show(events)
            elif not run_until_signal(_listen_to(arguments.capture, replay, profile, show, shown)):
                raise PttError("interrupted before the capture's end")
        return

    unused.warn_of_mismatches(arguments, profile)
    if not any(channel.server for channel in profile.channels()):
        unused.warn(arguments, {"user"}, "without a server, since nothing is sent")

    async def watch() -> None:
        hub = EventHub(live.EVENT_RATE, live.EVENT_BURST)
        with outlets(arguments.log) as (_, (errors, _), *others):
            async with writing() as write, _saving(arguments.pcap, hub) as keep, live.watching(profile, hub, keep):
                for outlet in [(errors if sound_on_stdout else STDOUT, form), (errors, as_diagnostic), *others]:
                    write(hub.subscribe(), outlet)
                await asyncio.sleep(float("inf") if duration is None else duration)

    run_until_signal(watch())


def _profile_from(arguments: argparse.Namespace) -> Profile:
    """A profile is often a radio's too. Its output is not ours to replace, nor its folder to fill from a capture."""
    profile, given = options.profile_from(arguments), options.overrides(arguments)
    output = profile.output if "output" in given else None
    record = profile.record if "record" in given or not arguments.capture else None
    return dataclasses.replace(profile, output=output, record=record)


def _only_channel(arguments: argparse.Namespace, profile: Profile, named: str | None) -> ChannelSettings | None:
    if named is not None:
        with contextlib.suppress(UsageError):
            return profile.override({"selected": named}).selected_channel()
        return ChannelSettings(named)
    return profile.selected_channel() if options.overrides(arguments).keys() & {"group", "peer", "selected"} else None


def _show(form: Callable[[Event], str | None], output: TextIO, events: list[Event]) -> None:
    for event in events:
        for line, stream in ((form(event), output), (as_diagnostic(event), sys.stderr)):
            if line is not None:
                with progress.aside() if stream.isatty() else contextlib.nullcontext():
                    print(line, file=stream)


async def _listen_to(
    path: Path, replay: Replay, profile: Profile, show: Callable[[list[Event]], None], shown: progress.Progress
) -> None:
    require_not_output(path, profile.output and profile.output.removeprefix(PCM_PREFIX))
    told: set[str | None] = {None}
    now = 0.0

    def trouble(code: str, message: str | None) -> None:
        if message not in told:
            told.add(message)
            show([Event(now, "warning", {"code": code, "message": message})])

    async with playing_back(profile, trouble) as playback:
        replay.ear = playback
        for events in replay.steps(path, shown):
            now = events[-1].time if events else now
            show(events)
            await playback.catch_up()
            await asyncio.sleep(0)  # for a signal
        playback.end()
        await playback.catch_up()
    if not playback.heard_any:
        trouble("capture", f"{path.name} has no voice that can be heard, so nothing was played or recorded")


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
