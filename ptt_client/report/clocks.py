"""Puts logs from hosts whose clocks disagree on one clock.

A burst is named by its SSRC and first RTP timestamp, which every host sees alike. The times at which
two logs saw the same bursts give the offset between their clocks, and how it drifts or steps.
"""

import statistics
from collections.abc import Sequence

import numpy as np

from ptt_client.events import Event
from ptt_client.report.logs import Log

SMOOTHING = 2  # bursts on each side, in the running median
WORTH_TELLING = 0.05
UNRELATED = 86400.0
_TIME_KEYS = ("began", "ended")

Anchors = dict[tuple[int, int], float]


def align(logs: Sequence[Log]) -> list[str]:
    """Move each log's events in place, and say what was done. The one that saw the most bursts sets the clock."""
    waiting = {log: _anchors(log) for log in logs if log.events}
    known: Anchors = {}
    notes, span = [], None
    while waiting:
        log = max(waiting, key=lambda each: (len(waiting[each].keys() & known.keys()), len(waiting[each])))
        anchors = waiting.pop(log)
        pairs = sorted((time, known[burst] - time) for burst, time in anchors.items() if burst in known)
        if pairs:
            times, offsets = zip(*pairs, strict=True)
            smooth = [
                statistics.median_low(offsets[max(at - SMOOTHING, 0) : at + SMOOTHING + 1]) for at in range(len(pairs))
            ]
            _shift(log, times, smooth)
            if abs(offset := max(smooth, key=abs)) >= WORTH_TELLING:
                notes.append(
                    f"{log.name}: its clock was moved by up to {offset:+.3f} s, to fit {len(pairs)} shared burst(s)"
                )
        elif span is not None and abs(log.events[0].time - span) > UNRELATED:
            _shift(log, [0], [span - log.events[0].time])
            notes.append(
                f"{log.name}: it shares no burst with the others and is days away, so it is shown from their start"
            )
        elif span is not None:
            notes.append(f"{log.name}: it shares no burst with the others, so it keeps its own clock")
        span = log.events[0].time if span is None else span
        known = _anchors(log) | known
    return notes


def _anchors(log: Log) -> Anchors:
    found: Anchors = {}
    for event in log.events:
        if event.name in ("burst", "sent", "recording") and "id" in event.data:
            found.setdefault((event["ssrc"], event["id"]), event.data.get("began", event.time))
    return found


def _shift(log: Log, times: Sequence[float], offsets: Sequence[float]) -> None:
    """Each event takes the offset of the nearest shared burst."""
    halfway = (np.array(times[1:]) + np.array(times[:-1])) / 2
    nearest = np.searchsorted(halfway, [event.time for event in log.events]).tolist()
    moved = []
    for event, at in zip(log.events, nearest, strict=True):
        data = event.data
        if event.name in ("burst", "sent"):
            data = {**data, **{key: data[key] + offsets[at] for key in _TIME_KEYS if key in data}}
        moved.append(Event(event.time + offsets[at], event.name, data))
    log.events = moved
