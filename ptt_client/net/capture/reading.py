"""The UDP datagrams in a capture, and what had to be left out."""

import contextlib
import io
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from ptt_client.config.files import MIB
from ptt_client.errors import UsageError
from ptt_client.net.capture.layers import Unread, udp_in
from ptt_client.net.capture.records import Damaged, is_capture, records_in
from ptt_client.net.link import Captured
from ptt_client.runtime.progress import Progress
from ptt_client.runtime.unpacking import unpacked

LARGEST_CAPTURE = 4096 * MIB
MOST_NAMED = 8


def open_capture(path: Path, progress: Progress) -> AbstractContextManager[io.BufferedReader]:
    return unpacked(path, "capture", LARGEST_CAPTURE, progress)


def start_of(path: Path) -> float | None:
    """The time of its first frame, or None if it is no capture that can be read twice."""
    with contextlib.suppress(UsageError, Damaged, OSError, EOFError, zlib.error):
        if os.path.isfile(path):
            with open_capture(path, Progress()) as file:
                return next((each.time for each in records_in(file.read)), None) if is_capture(file.peek(4)) else None
    return None


def read_capture(
    file: io.BufferedReader, path: Path, wanted: Callable[[Captured], bool], notes: list[str]
) -> Iterator[Captured]:
    """The `wanted` ones, whole or not. Whatever may have held more of them gets a line in `notes`."""
    unread, cut_to = Counter[str](), 0
    cut = fragments = timeless = read = 0
    if not is_capture(file.peek(4)):
        raise UsageError(f"{path} is not a pcap or pcapng file")
    try:
        for time, link_type, frame, length in records_in(file.read):
            try:
                udp = udp_in(link_type, frame)
            except Unread as inside:
                unread[str(inside)] += 1
                continue
            except EOFError:
                if len(frame) < length:
                    cut, cut_to = cut + 1, len(frame)
                continue
            read += 1
            if udp is None or not wanted(packet := Captured(time or 0.0, *udp[:4])):
                continue
            if time is None:
                timeless += 1
                continue
            if udp.fragment:
                fragments += 1
            elif not udp.whole:
                cut, cut_to = cut + 1, len(frame)
            yield packet
    except (Damaged, OSError, EOFError, zlib.error):
        notes.append(f"{path.name} is cut short or damaged, and was read as far as it goes")
    for wrapping, count in unread.most_common(MOST_NAMED):
        words = f"{count} frame(s) in {wrapping} cannot be read: capture on the interface that the radios use"
        if not read:
            raise UsageError(f"{path}: {words}")
        notes.append(f"{path.name}: {words}")
    if cut:
        notes.append(
            f"{path.name} has a snap length of {cut_to} bytes, which cut {cut} packet(s): their sound and floor "
            "messages are missing. Capture with `tcpdump -s 0`"
        )
    if fragments:
        notes.append(
            f"{path.name}: {fragments} packet(s) came in IP fragments, so their sound and messages are missing"
        )
    if timeless:
        notes.append(f"{path.name}: {timeless} packet(s) have no time, or an impossible one, and are left out")
