"""Puts logs from hosts whose clocks disagree on one clock.

A burst is named by its SSRC and first RTP timestamp, which every host sees alike. The times at which
two logs saw the same bursts give the offset between their clocks, and how it drifts or steps.
"""

import statistics
from collections.abc import Sequence

from ptt_client.report.logs import Anchors, Log

SMOOTHING = 2  # bursts on each side, in the running median
WORTH_TELLING = 0.05
UNRELATED = 86400.0


def align(logs: Sequence[Log]) -> list[str]:
    """Move each log, and say what was done. The one that saw the most bursts sets the clock."""
    waiting = [log for log in logs if not log.empty]
    known: Anchors = {}
    notes, span = [], None
    while waiting:
        log = max(waiting, key=lambda each: (len(each.anchors.keys() & known.keys()), len(each.anchors)))
        waiting.remove(log)
        pairs = sorted((time, known[burst] - time) for burst, time in log.anchors.items() if burst in known)
        if pairs:
            times, offsets = zip(*pairs, strict=True)
            smooth = [
                statistics.median_low(offsets[max(at - SMOOTHING, 0) : at + SMOOTHING + 1]) for at in range(len(pairs))
            ]
            log.move(list(times), smooth)
            if abs(offset := max(smooth, key=abs)) >= WORTH_TELLING:
                notes.append(
                    f"{log.name}: its clock was moved by up to {offset:+.3f} s, to fit {len(pairs)} shared burst(s)"
                )
        elif span is not None and abs(log.start - span) > UNRELATED:
            log.move([0], [span - log.start])
            notes.append(
                f"{log.name}: it shares no burst with the others and is days away, so it is shown from their start"
            )
        elif span is not None:
            notes.append(f"{log.name}: it shares no burst with the others, so it keeps its own clock")
        span = log.start if span is None else span
        for burst, time in log.anchors.items():
            known.setdefault(burst, log.moved(time))
        log.anchors = {}
    return notes
