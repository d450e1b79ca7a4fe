"""When an exercise starts, by this host's clock."""

import asyncio
import datetime
import time

from ptt_client.errors import UsageError
from ptt_client.runtime.clock import unix_time

DAY = 86400
JUST_MISSED = 3600  # a time of day that passed more recently than this was not meant for tomorrow


def moment_of(text: str, now: float) -> float:
    """The next time that the clock shows HH:MM[:SS], or a Unix time."""
    try:
        clock = datetime.time.fromisoformat(text.zfill(text.count(":") * 3 + 2)) if ":" in text else None
        moment = float(text) if clock is None else 0.0
    except ValueError:
        raise UsageError(f"--start-at takes HH:MM[:SS] or a Unix time, not {text!r}") from None
    if clock is None:
        if not 0 < moment - now < DAY:
            raise UsageError(f"--start-at {text} is not in the next 24 hours: it is now {_clock(now)}")
        return moment
    today = datetime.date.fromtimestamp(now)
    moments = [datetime.datetime.combine(today + datetime.timedelta(days), clock).timestamp() for days in range(-1, 3)]
    moment = next(each for each in moments if each > now - JUST_MISSED)
    if moment <= now:
        raise UsageError(f"--start-at {text} passed {_span(now - moment)} ago: it is now {_clock(now)}")
    return moment


def in_words(moment: float, now: float) -> str:
    same_day = datetime.date.fromtimestamp(moment) == datetime.date.fromtimestamp(now)
    return f"the exercise starts at {_clock(moment)} {'today' if same_day else 'tomorrow'}, in {_span(moment - now)}"


async def wait_until(moment: float) -> None:
    """By the wall clock, which may be set, or run on through a suspend, while we wait."""
    while (left := moment - unix_time()) > 0:
        await asyncio.sleep(min(left, 1.0))


def _clock(moment: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(moment))


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
