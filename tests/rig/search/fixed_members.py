"""Other people's equipment takes turns on the top server's second channel, beside a case's own call.

There are two handsets that follow the standard to the letter, and another system's non-controlling function with two
users behind it. Each of the four presses a few times, often together with another, and talks for half a second.
"""

import asyncio
import random

from ptt_client.wire.floor import Kind, TrackInfo
from rig.equipment import Equipment, Handset

TICK = 0.01
SECONDS, LAST_PRESS, BURST = 16, 5, 0.5
LONGEST_DEAD_AIR = 2.5  # T132 and a margin, for a handset that does not know that it was queued
LONGEST_CLASH = 0.1


class FixedMembers:
    def __init__(self, world, channel):
        self._handsets = [Handset(world, name, channel=channel) for name in ("kilo", "lima")]
        self._function = Equipment(world, "partner", channel=channel)
        self._behind = [_UserBehind(self._function, reference) for reference in (0xA, 0xB)]
        self._world = world

    @property
    def entries(self):
        return [each.entry for each in (*self._handsets, self._function)]

    async def take_turns(self, server):
        for each in (*self._handsets, self._function):
            each.uses(server)
        chance, users = random.Random(self._world.seed), [*self._handsets, *self._behind]
        talked, dead_air, clash = dict.fromkeys(users, 0.0), 0.0, 0.0
        for tick in range(round(SECONDS / TICK)):
            self._follow()
            if tick * TICK < LAST_PRESS and chance.random() < TICK:
                for user in chance.sample(users, 2):
                    if user.state == "no permission":
                        user.press()
            talkers = [user for user in users if user.state == "permitted"]
            for user in talkers:
                talked[user] += TICK
                if talked[user] >= BURST:
                    talked[user] = 0.0
                    user.release()
            waiting = any(user.state in ("pending", "queued") for user in users)
            dead_air = dead_air + TICK if waiting and not talkers else 0.0
            clash = clash + TICK if len(talkers) > 1 else 0.0
            if dead_air > LONGEST_DEAD_AIR or clash > LONGEST_CLASH:
                return "two fixed users have the floor" if clash else "a fixed user waits, and nobody talks"
            await asyncio.sleep(TICK)

    def _follow(self):
        for handset in self._handsets:
            handset.follow()
        for message in self._function.messages():
            for user in self._behind:
                if message.kind is Kind.GRANTED and user.state == "pending" and user.is_meant_by(message):
                    user.state = "permitted"


class _UserBehind:
    state = "no permission"

    def __init__(self, function, reference):
        self._function, self._track = function, TrackInfo(1, "", (reference,))

    def is_meant_by(self, message):
        return message.track_info is not None and message.track_info.references == self._track.references

    def press(self):
        self.state = "pending"
        self._function.send(Kind.REQUEST, track_info=self._track)

    def release(self):
        self.state = "no permission"
        self._function.send(Kind.RELEASE, track_info=self._track)
