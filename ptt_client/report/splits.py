"""When each site was cut off from the server above it."""

from collections.abc import Iterable
from typing import NamedTuple

from ptt_client.events import Event

LEAVING = 1.0  # a link that goes this close to the end of a log went because its server was stopped


class Split(NamedTuple):
    site: str
    start: float
    end: float


def splits_in(events: Iterable[Event], end: float) -> list[Split]:
    """From a site's `upstream` events, or the `site` events of its server. One that never heals lasts until `end`."""
    found: list[Split] = []
    since: dict[tuple[str, str], float] = {}  # by site and channel
    for event in events:
        if event.name in ("upstream", "site"):
            link = (event["site"], event.data.get("channel", ""))
            if not event["up"]:
                since.setdefault(link, event.time)
            elif link in since:
                found.append(Split(link[0], since.pop(link), event.time))
    unhealed = [Split(site, start, end) for (site, _), start in since.items() if end - start > LEAVING]
    return joined(found + unhealed)


def joined(splits: Iterable[Split]) -> list[Split]:
    """Both ends tell of the same split, and so does each channel."""
    kept: list[Split] = []
    for split in sorted(splits):
        if kept and kept[-1].site == split.site and split.start <= kept[-1].end:
            kept[-1] = kept[-1]._replace(end=max(kept[-1].end, split.end))
        else:
            kept.append(split)
    return sorted(kept, key=lambda split: split.start)
