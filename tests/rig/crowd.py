"""A busy group whose users react to what their radios tell them, and what became of each press."""

import itertools
import math
import random
from dataclasses import dataclass

from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.simulation import Simulation
from ptt_client.simulator.sites import SitesSimulation
from ptt_client.text import user_uri
from rig.released import ReleasedFloor

NETWORKS = {
    "clean": {},
    "10% loss": {"loss": 0.1},
    "30% loss": {"loss": 0.3},
    "10% loss in runs": {"loss": 0.1, "loss_run": 4},
    "30% loss in runs": {"loss": 0.3, "loss_run": 4},
    "Wi-Fi batching": {"batch_ms": 204.8},
}
MEAN_PAUSE = 15.0  # between one user's turns
EMERGENCIES = 0.06
ABSENT_MINDED = 0.05  # of offered turns, which the user does not take
FORGOTTEN = 90.0  # a user who has waited this long gives up
A_WORD = 0.5  # a shorter time with the floor is no turn


@dataclass(eq=False)
class Press:
    user: str
    emergency: bool
    at: float
    queued: float = math.inf
    offered: float = math.inf  # the first time
    offer_ends: float = math.inf  # when the user presses, or T233 runs out
    began: float = math.inf  # the talk that lasted
    ended: float = math.inf
    denied: bool = False
    forgotten: bool = False

    @property
    def served(self):
        return min(self.offered, self.began)


class Person:
    """Half of them let go when they are queued, and press when told that it is their turn."""

    def __init__(self, crowd, node, lets_go):
        self.crowd, self.node, self.lets_go = crowd, node, lets_go
        self.chance = random.Random(f"{crowd.scenario.seed} {node.user.name}")
        self.press, self.key_down, self.plan, self.read = None, False, 0, 0
        self.after(self.chance.expovariate(1 / MEAN_PAUSE), self.begin)

    def after(self, seconds, step):
        """A person has one thing in mind at a time."""
        self.plan += 1
        self.crowd.later(seconds, self.node, lambda _, plan: plan == self.plan and step(), self.plan)

    def move(self, down):
        self.key_down = down
        self.crowd.act(self.node, "release" if not down else "emergency" if self.press.emergency else "press")

    def begin(self):
        if self.crowd.now < self.crowd.scenario.duration - FORGOTTEN - 10:
            self.press = Press(self.node.user.name, self.chance.random() < EMERGENCIES, self.crowd.now)
            self.crowd.presses.append(self.press)
            self.wait()
            self.move(True)

    def wait(self):
        self.after(FORGOTTEN, self.give_up)

    def give_up(self):
        self.press.forgotten = True
        self.finish()

    def finish(self):
        self.press.ended = min(self.press.ended, self.crowd.now)
        self.move(False)
        self.crowd.act(self.node, "cancel")
        self.press = None
        self.after(1 + self.chance.expovariate(1 / MEAN_PAUSE), self.begin)

    def let_go_and_wait(self):
        self.wait()
        self.move(False)

    def take_turn(self):
        self.wait()
        self.move(True)
        if self.node.floor.may_send:
            self.talk()

    def talk(self):
        self.press.began = self.crowd.now
        self.after(self.chance.uniform(1, 5), self.finish)

    def notice(self, event):
        press, now, reaction = self.press, self.crowd.now, self.chance.uniform(0.3, 0.6)
        if event.name == "queued":
            press.queued = min(press.queued, now)
            if self.lets_go and self.key_down and not press.emergency:
                self.after(reaction, self.let_go_and_wait)
        elif event.name == "granted" and not self.key_down:
            absent = self.chance.random() < ABSENT_MINDED
            offer = self.crowd.offer(self.node)
            delay = offer if absent else self.chance.triangular(0.3, offer - 0.2, 0.7)
            if press.offered == math.inf:
                press.offered, press.offer_ends = now, now + delay
            if absent:
                self.after(delay + 0.001, self.finish)
            else:
                self.after(delay, self.take_turn)
        elif event.name == "state" and event["state"] == "has_permission" and self.key_down:
            self.talk()
        elif event.name == "revoked" and now - press.began < A_WORD:
            press.began = math.inf  # they hold on for a moment, to see whether the radio asks again
            self.after(1.0, lambda: self.wait() if self.node.floor.state in WAITING else self.finish())
        elif event.name == "revoked":
            press.ended = now
            self.after(reaction, self.finish)
        elif event.name == "denied" and press.ended == math.inf:
            press.denied = True
            self.after(reaction, self.finish)


WAITING = ("pending_request", "queued")


class Crowd(Simulation):
    """`released` names the users, by number, who run the first release."""

    def __init__(self, seed, network, duration=900, users=8, released=(), sites=(), **settings):
        self.presses, self.people, self.released = [], {}, released
        ssrcs = random.Random(seed).sample(range(1, 1000), users)
        listed = [{"name": f"u{number}", "ssrc": ssrc} for number, ssrc in enumerate(ssrcs)]
        for user, site in zip(listed, itertools.cycle(sites), strict=False):
            user["site"] = site["name"]
        table = {"duration": duration, "seed": seed, "network": network, "user": listed, "site": list(sites)}
        super().__init__(parse_scenario(table | settings))
        self.people = {node: Person(self, node, at % 4 < 2) for at, node in enumerate(self.nodes)}

    def offer(self, node):
        """How long an offered turn is held."""
        return self.scenario.t132 if isinstance(node.floor, ServedFloor) else self.scenario.t233

    def make_floor(self, settings, user):
        floor = super().make_floor(settings, user)
        if isinstance(floor, Floor) and self.scenario.user.index(user) in self.released:
            return ReleasedFloor(settings, user_uri(user.name), user.ssrc)
        return floor

    def _collect(self, node):
        super()._collect(node)
        if person := self.people.get(node):
            news, person.read = node.log[person.read :], len(node.log)
            for event in news:
                if person.press is not None:
                    person.notice(event)

    def outcome(self):
        """Counts, which add up over runs, and each emergency's wait when no other emergency was in its way."""
        presses, result = self.presses, figures(self)
        talks = [press for press in presses if press.began < math.inf]
        emergencies = [press for press in presses if press.emergency]

        def overtaken(press):
            return any(
                press.queued < other.at and other.served < min(press.served, press.ended)
                for other in presses
                if other.emergency <= press.emergency
            )

        def stolen(press):
            return any(
                press.offered < other.began < press.offer_ends
                for other in talks
                if other is not press and not other.emergency
            )

        def unhindered(press):
            return not any(
                other.at < press.began and other.ended > press.at for other in emergencies if other is not press
            )

        return {
            "presses": len(presses),
            "denied": sum(press.denied for press in presses),
            "lost": sum(not press.denied and (press.forgotten or overtaken(press)) for press in presses),
            "offers": sum(press.offered < math.inf for press in presses),
            "stolen": sum(map(stolen, presses)),
            "emergencies": len(emergencies),
            "refused": sum(press.denied or press.forgotten for press in emergencies),
            "waits": [press.began - press.at for press in emergencies if unhindered(press)],
            "muted": result["muted"],
            "overlap": result["overlap"],
            "sole_talk_time": result["sole_talk_time"],
        }


class ServedCrowd(Crowd, SitesSimulation):
    """Through one server, or with `sites` at each of those in turn."""


def three_sites(kinds=("served", "served", "multicast"), *, loss=0.1, outages=0, chain=False, seed=1):
    """Links of 150 ms each way. In each of `outages` minutes, one link or the other is down for 2 to 20 s."""
    chance, names = random.Random(seed), ("base", "east", "west")
    sites = [{"name": name, "kind": kind} for name, kind in zip(names, kinds, strict=True)]
    for place, site in enumerate(sites[1:]):
        starts = [60 * minute + chance.uniform(5, 35) for minute in range(place, outages, 2)]
        site["upstream"] = names[place if chain else 0]
        site["link"] = {"delay_ms": 150, "loss": loss}
        site["outages"] = [[start, start + chance.uniform(2, 20)] for start in starts]
    return sites
