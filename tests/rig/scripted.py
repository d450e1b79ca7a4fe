"""Short scripted calls in the floor simulator, and what each user went through."""

import itertools

import pytest

from ptt_client.simulator.figures import figures
from ptt_client.simulator.scenario import parse_scenario
from ptt_client.simulator.simulation import Simulation


def user(name, script="", **settings):
    """`script` is times and actions, as in "1 press, 2.5 release"."""
    steps = [step.split() for step in script.split(",") if step]
    return {"name": name, "actions": [[float(time), action] for time, action in steps], **settings}


def unheard(sender, by, **period):
    return {"users": [sender], "unheard_by": [by], **period}


class Played:
    def __init__(self, *users, simulation=Simulation, duration=20, **settings):
        self.simulation = simulation(parse_scenario({"duration": duration, "user": list(users), **settings})).run()
        self._changes, self._duration = figures(self.simulation)["states"], duration

    def states(self, name):
        return [state for _, state in self._changes[name]]

    def spans(self, name, state):
        """When each stay in that state began and ended."""
        pairs = itertools.pairwise([*self._changes[name], (self._duration, None)])
        return [(began, ended) for (began, each), (ended, _) in pairs if each == state]

    @property
    def talks(self):
        """Who had the floor from when to when, in order."""
        found = [(name, *span) for name in self._changes for span in self.spans(name, "has_permission")]
        return sorted(found, key=lambda talk: talk[1])


def about(*talks, within=0.03):
    return [(name, pytest.approx(began, abs=within), pytest.approx(ended, abs=within)) for name, began, ended in talks]
