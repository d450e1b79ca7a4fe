"""What the checks share: the record read as presses and floors, and the rule for how long a thing may be wrong."""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.runtime.sleep_meter import LONGEST_STALL
from ptt_client.simulator.scenario import PRESSES, Partition
from ptt_client.text import display_name
from rig.search.reach import Reach

STEP = 0.05  # between looks at the radios
LONGEST_DELAY = 4.5  # from the microphone to any speaker, with speech that was held during a request
URGENCY = {"emergency": Urgency.EMERGENCY, "peril": Urgency.PERIL}
GONE_TALKER, GONE_GRANTEE = 1.5, 1.0  # what promise 3 lets each cost


class Finding(NamedTuple):
    time: float
    check: str
    words: str

    def __str__(self):
        return f"{self.time:.2f} s, {self.check}: {self.words}"


@dataclass(frozen=True)
class Press:
    user: str
    start: float
    end: float  # when the key came up, or the radio went
    claim: Claim
    broadcast: bool

    @property
    def emergency(self):
        return self.claim.urgency is Urgency.EMERGENCY


class Moment(NamedTuple):
    """One floor, at one step at which the promises should hold."""

    step: int
    time: float
    statuses: dict  # of its users

    @property
    def talkers(self):
        return [name for name, status in self.statuses.items() if status.transmitting]


class Judge:
    def __init__(self, case, record):
        self.case, self.record, self.scenario = case, record, case.scenario
        self.reach = Reach(case)
        mesh_splits = [cut for cut in case.cuts if type(cut) is Partition and cut not in case.scenario.partition]
        self.undivided_reach = Reach(dataclasses.replace(case, cuts=[c for c in case.cuts if c not in mesh_splits]))
        self.allowance = self.reach.allowance
        self.homes = case.homes()
        self.findings = []
        self._owners = {
            event["ssrc"]: name
            for name in case.users
            for kind in ("ready", "ssrc")
            for event in self.events(name, kind)
        }
        self.presses = [press for user in case.scenario.user for press in self._presses_of(user)]
        self.moments = [
            Moment(step, step * STEP, {name: statuses[name] for name in sorted(floor) if statuses[name]})
            for step, statuses in enumerate(record.statuses)
            if self.reach.settled(step * STEP)
            for floor in self.reach.floors(step * STEP)
        ]

    def _presses_of(self, user):
        goes = [fault.time for fault in self.case.faults if fault.who == user.name and _ends_a_press(fault)]
        ends = sorted([*goes, *(time for time, verb in user.actions if verb != "position")])
        for time, verb in user.actions:
            if verb in PRESSES and self.status(user.name, time):
                claim = Claim(URGENCY.get(verb, Urgency.NORMAL), user.priority)
                end = next((end for end in ends if end > time), math.inf)
                yield Press(user.name, time, end, claim, verb == "broadcast")

    # Reading the record.

    def status(self, name, time):
        return self.record.statuses[min(max(math.floor(time / STEP), 0), len(self.record.statuses) - 1)][name]

    def events(self, name, kind, start=-math.inf, end=math.inf):
        """An event's time has been through Unix time, and so may be a little early."""
        return [each for each in self.record.events[name] if each.name == kind and start - 1e-5 <= each.time <= end]

    def named(self, party):
        """Who a talker or an entry of the roster is to the user who sees it. An anonymous one is known by its SSRC."""
        owner = self._owners.get(party.ssrc)
        if owner in self.case.anonymous:
            return f"{owner} by name" if party.user and owner in party.user else owner
        return party.user and display_name(party.user)

    def last_press(self, name, time):
        return max(
            (each for each in self.presses if each.user == name and each.start <= time), default=None, key=_start
        )

    def held(self, name, time):
        """The press whose key is down."""
        press = self.last_press(name, time)
        return press if press and time < press.end else None

    def seconds_talked(self, name, start, end):
        steps = self.record.statuses[max(math.ceil(start / STEP), 0) : math.floor(end / STEP) + 1]
        return STEP * sum(bool(statuses[name] and statuses[name].transmitting) for statuses in steps)

    def floor_of(self, name, time):
        return next((floor for floor in self.reach.floors(time) if name in floor), set())

    def in_a_group(self, name):
        return self.homes[name].kind == "multicast"

    def same_group(self, one, other):
        return self.in_a_group(one) and self.homes[one] is self.homes[other]

    def may_not_talk(self, name, time):
        """The server's policy refuses it: it may only listen, or it rests after the talk limit."""
        return name in map(display_name, self.scenario.receive_only) and self.reach.under_a_server(name, time)

    def may_be_resting(self, name, time):
        scenario = self.scenario
        since = time - scenario.t9 - scenario.talk_limit - scenario.t3
        return scenario.t9 > 0 and self.seconds_talked(name, since, time) > scenario.talk_limit - 1 - self.allowance

    def cost_of_the_gone(self, time, *, talkers_only=False):
        """What the users who vanished while they talked or waited may cost the others, at this time."""
        cost = 0.0
        for name, left_at in [(each, at) for each in self.case.users for at in self.reach.departures(each, time)]:
            last = [status for at in (left_at - 2 * STEP, left_at - STEP / 2) if (status := self.status(name, at))]
            if any(status.transmitting for status in last):
                cost += GONE_TALKER if time - left_at < 2 * GONE_TALKER + 2 * self.allowance else 0
            elif any(status.engaged for status in last) or self.held(name, left_at - STEP / 2):
                cost += GONE_TALKER if time - left_at < GONE_TALKER else 0 if talkers_only else GONE_GRANTEE
        return cost

    # Finding.

    def find(self, time, check, words):
        if not any(each.check == check and each.words == words for each in self.findings):
            self.findings.append(Finding(time, check, words))

    def limit(self, check, seconds, wrong_at, *, extra=lambda time: 0):
        """`wrong_at(moment)` says in words each thing that is wrong then. None may last more than `seconds`.

        The allowance for links is added to that. A thing's time counts up while it is wrong and down while it is
        right, so one that is wrong more often than not is found even if it never lasts.
        """
        wrong = {}
        for moment in self.moments:
            wrong.setdefault(moment.step, set()).update(wrong_at(moment))
        lasted, excused = Counter(), Counter()
        for step in range(len(self.record.statuses)):
            now = wrong.get(step, set())
            for words in sorted(now | lasted.keys()):
                lasted[words] += STEP if words in now else -STEP
                if lasted[words] <= 0 or step not in wrong:
                    del lasted[words], excused[words]
                elif words in now:
                    excused[words] = max(excused[words], extra(step * STEP))
                    if lasted[words] > seconds + self.allowance + excused[words]:
                        self.find(step * STEP, check, words)


def _ends_a_press(fault):
    """A radio takes a short sleep for a stall of its host, and carries on."""
    return fault.kind in ("crash", "restart") or (fault.kind == "sleep" and fault.seconds > LONGEST_STALL)


def _start(press):
    return press.start
