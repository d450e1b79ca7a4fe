"""A review in a few lines for the terminal."""

import heapq
import time

from ptt_client.floor.vocabulary import CALLS
from ptt_client.report.review import Review
from ptt_client.report.timeline import Turn
from ptt_client.text import display_name

MOST_LISTED = 10


def counts(review: Review) -> str:
    recordings = sum(1 for _ in review.recordings())
    return f"{len(review.users)} users, {review.calls.total()} turns, {recordings} recordings"


def urgent_calls(review: Review) -> list[str]:
    """The gravest first."""
    if not (count := review.calls.total() - review.calls["normal"]):
        return []
    urgent = (turn for turn in review.turns("summing up") if turn.call != "normal")
    listed = heapq.nsmallest(MOST_LISTED, urgent, key=lambda turn: -CALLS.index(turn.call))
    return [*(_line(review, turn) for turn in listed), *[f"  and {count - MOST_LISTED} more"] * (count > MOST_LISTED)]


def _line(review: Review, turn: Turn) -> str:
    at = turn.pressed if turn.raised is None else turn.raised
    when = f"{at:.1f} s" if review.simulated else time.strftime("%H:%M:%S", time.localtime(at))
    where = f" on {turn.channel_name}" if turn.channel_name else ""
    waited = "" if turn.waited is None else f"waited {turn.waited:.3f} s, "
    result = turn.result.replace("_", " ") + (f": {turn.reason}" if turn.reason else "")
    return f"  {turn.call:<9}  {when}  {display_name(turn.user)}{where}: {waited}{result}"
