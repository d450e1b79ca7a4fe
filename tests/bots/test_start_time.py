import datetime
import time

import pytest

from ptt_client.bots.start_time import in_words, moment_of
from ptt_client.errors import UsageError


@pytest.fixture(autouse=True)
def central_europe():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


def at(text):
    return datetime.datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("now", "asked", "said"),
    [
        ("2026-12-31 23:50", "00:05", "00:05:00 tomorrow, in 15 min"),
        ("2026-06-01 09:00", "9:00:30", "09:00:30 today, in 30 s"),
        ("2026-06-01 17:00", "6:00", "06:00:00 tomorrow, in 13 h 0 min"),
        ("2026-10-24 23:00", "06:00", "06:00:00 tomorrow, in 8 h 0 min"),  # the clocks go back
    ],
)
def test_it_is_the_next_time_that_the_clock_shows_that(now, asked, said):
    assert in_words(moment_of(asked, at(now)), at(now)) == f"the exercise starts at {said}"


@pytest.mark.parametrize(
    ("asked", "message"),
    [("00:02", "passed 3 min ago"), ("23:58", "passed 7 min ago"), ("25:00", "takes HH:MM"), ("1430", "next 24 hours")],
)
def test_a_start_that_was_just_missed_is_not_put_off_for_a_day(asked, message):
    with pytest.raises(UsageError, match=message):
        moment_of(asked, at("2026-06-01 00:05"))
