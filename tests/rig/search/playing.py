"""Runs a case in the simulated world, and records what each user did, saw and heard."""

import asyncio
import dataclasses
import hashlib
import itertools
import random
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ptt_client.config.keys import create_key
from ptt_client.simulator.scenario import PRESSES
from ptt_client.voice.pcm import RATE
from rig.search import outsiders, tables
from rig.search.findings import LONGEST_DELAY, STEP, Finding
from rig.search.fixed_members import FixedMembers
from rig.search.links import Links
from rig.world import World
from rig.world.computers import EPOCH

HUBS_START, USERS_START = -4.0, -2.0  # in the case's time, which begins once everyone has had time to join
TIME_TO_FORGET = 45.0  # after everyone has left: more than five of RTCP's longest intervals
PITCHES = (430, 590, 770, 970, 1130, 1370, 1510, 1690)  # one for each user. None is another's harmonic
AUDIBLE = 600  # a tone's amplitude at the speaker, of the 4,000 at the microphone


@dataclass
class Record:
    """`statuses` and `heard` have an entry for each user at each STEP. A radio that is not running has no status."""

    statuses: list = field(default_factory=list)
    heard: dict = field(default_factory=dict)  # the users whose voice its speaker played
    events: dict = field(default_factory=dict)  # of each user and hub, with their times in the case
    findings: list = field(default_factory=list)
    digest: str = ""  # of every datagram and its time


def play(case):
    with tempfile.TemporaryDirectory() as folder, World(case.scenario.seed) as world:
        return world.run(_Play(case, world, Path(folder)).run())


class _Play:
    def __init__(self, case, world, folder):
        self.case, self.world, self.record = case, world, Record()
        self.homes, self.users = case.homes(), case.users
        self.settings = dict(case.policy)
        if case.keyed:
            create_key(folder / "key")
            self.settings["key_file"] = str(folder / "key")
        self.hosts = {name: self._host(name, site) for name, site in self.homes.items()}
        self.programs = {name: [] for name in self.homes}  # each start of it, the latest last
        self.dead = set()
        self.let_go_asleep = set()
        self.departed = set()  # the SSRCs of outsiders' users
        self.fixed_members = None
        if any(fault.kind == "equipment" for fault in case.faults):
            self.fixed_members = FixedMembers(world, outsiders.OTHER_CHANNEL)
        self.datagrams = []
        world.network.taps.append(self.datagrams.append)
        self._links = Links(case)
        world.network.arrivals = self._arrivals

    @property
    def now(self):
        return self.world.now + HUBS_START

    def server_of(self, name):
        """Of a user with a server, or the one above a hub."""
        return self.homes[name].name if name in self.users else self.homes[name].upstream

    def _host(self, name, site):
        """No two clocks agree. A user behind NAT is on another LAN than its server."""
        chance, nat = random.Random(f"{self.case.scenario.seed} {name}"), name in self.case.behind_nat
        lan = name if nat and name in self.users else site.name
        return self.world.host(name, lan, nat=nat, uptime=chance.uniform(5, 1e6))

    def _arrivals(self, _, sender, receiver):
        return [time - HUBS_START for time in self._links.arrivals(self.now, sender.name, receiver.name)]

    async def run(self):
        for name in self.homes:
            self._at(USERS_START if name in self.users else HUBS_START, self._start, name)
        for user in self.users.values():
            for time, verb in user.actions:
                self._at(time, self._act, user.name, verb)
        for fault in self.case.faults:
            self._at(fault.time, self._strike, fault)
        steps = round(self.case.scenario.duration / STEP)
        for step in range(steps):
            await asyncio.sleep(step * STEP - self.now)
            self.record.statuses.append({name: self._status(name) for name in self.users})
        await asyncio.sleep(STEP)
        self._write_down(steps)
        await self._send_everyone_home()
        return self.record

    def _at(self, time, callback, *arguments):
        """Nothing happens after the end, except that whatever was stopped is started again."""
        if time < self.case.scenario.duration or callback not in (self._act, self._strike):
            self.world.loop.call_at(time - HUBS_START + self.world.here.clock_offset, callback, *arguments)

    def _start(self, name):
        site, host, settings = self.homes[name], self.hosts[name], self.settings
        if name in self.dead:
            return
        if name in self.users:
            user = self.users[name]
            own = {"priority": user.priority, "auto_level": False, "pitch": PITCHES[list(self.users).index(name)]}
            own |= {"server": self.hosts[site.name].address} if site.kind == "served" else {}
            own |= {} if user.recovery is None else {"recovery": user.recovery}
            program = self.world.radio(name, host=host, anonymous=name in self.case.anonymous, **settings | own)
            if name in self.case.long_types:
                program.profile = outsiders.with_a_long_type(program.profile)
        elif site.kind == "served":
            top = outsiders.SERVER_SETTINGS | {"fixed": self.fixed_members.entries if self.fixed_members else []}
            program = self.world.server(host=host, **settings | ({"upstream": site.upstream} if site.upstream else top))
        else:
            program = self.world.gateway(host=host, server=site.upstream, **settings)
        self.programs[name].append(program)

    def _radio(self, name):
        """None while it cannot be used."""
        radio = self.programs[name][-1]
        return radio if radio.running and not radio.host.suspended else None

    def _status(self, name):
        return (radio := self._radio(name)) and radio.status()

    def _act(self, name, verb):
        if verb == "die":
            self.dead.add(name)
            self._kill(name)
        elif (radio := self._radio(name)) is None:
            self.let_go_asleep.add(name)
        elif verb in PRESSES:
            radio.set_call(emergency=verb == "emergency", peril=verb == "peril", broadcast=verb == "broadcast")
            radio.press()
        else:
            {"release": radio.release, "cancel": radio.cancel, "position": radio.ask_position}[verb]()

    def _strike(self, fault):
        host, program, over = self.hosts[fault.who], self.programs[fault.who][-1], fault.time + fault.seconds
        match fault.kind:
            case "sleep":
                host.suspend()
                self._at(over, self._wake, fault.who)
            case "unplug":
                host.plugged_in = False
                self._at(over, setattr, host, "plugged_in", True)
            case "crash" | "restart":
                (program.process.kill if fault.kind == "crash" else program.process.end)()
                self._at(max(over, fault.time + 0.5 * (fault.kind == "restart")), self._start, fault.who)
            case "nat":
                host.nat.forget()
            case "move":
                host.change_address()
            case _:
                self.world.host().process().start(self._let_in(fault))

    async def _let_in(self, fault):
        try:
            if words := await outsiders.KINDS[fault.kind](self, fault.who):
                self.record.findings.append(Finding(self.now, "bounds", words))
        except Exception as error:
            self.world.errors.append(error)

    def _kill(self, name):
        self.programs[name][-1].kill()
        if self.hosts[name].suspended:
            self.hosts[name].wake()

    def _wake(self, name):
        """A key that was let go during the sleep is up when the radio wakes."""
        if self.hosts[name].suspended:
            self.hosts[name].wake()
        if name in self.let_go_asleep and (radio := self._radio(name)):
            radio.release()

    def _write_down(self, steps):
        record, names = self.record, list(self.users)
        record.digest = hashlib.sha256(repr(self.datagrams).encode()).hexdigest()
        for datagram in itertools.islice(outsiders.stale_voice(self.datagrams, LONGEST_DELAY), 1):
            words = f"a voice packet is sent to {datagram.destination[0]} again, long after it was spoken"
            record.findings.append(Finding(datagram.time + HUBS_START, "stale voice", words))
        for name, programs in self.programs.items():
            events = (event for program in programs for event in program.events)
            record.events[name] = [dataclasses.replace(each, time=each.time - EPOCH + HUBS_START) for each in events]
        for name in names:
            span = (-HUBS_START, steps * STEP - HUBS_START)
            sound = sum(radio.speaker.sound(*span) for radio in self.programs[name])
            audible = _amplitudes(sound.reshape(steps, -1), PITCHES[: len(names)]) > AUDIBLE
            record.heard[name] = [{names[place] for place in np.flatnonzero(step)} for step in audible]

    async def _send_everyone_home(self):
        """Half of them say goodbye. The servers and gateways must then forget them all."""
        self.dead |= set(self.users)
        for place, name in enumerate(self.users):
            if place % 2 or self.hosts[name].suspended:
                self._kill(name)
            else:
                self.programs[name][-1].process.end()
        await asyncio.sleep(TIME_TO_FORGET)
        radios = [radio for name in self.users for radio in self.programs[name]]
        marks = self.departed | {event["user"] for radio in radios for event in radio.all("ready")}
        marks |= {event["ssrc"] for radio in radios for event in (*radio.all("ready"), *radio.all("ssrc"))}
        for name in self.homes.keys() - self.users.keys():
            self.record.findings += tables.left_behind(self.now, self.programs[name][-1], marks)


def _amplitudes(steps_of_sound, pitches):
    size = steps_of_sound.shape[1]
    window = np.hanning(size)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size), pitches) / RATE) * window[:, None]
    return 2 * np.abs(steps_of_sound.astype(np.complex64) @ waves.astype(np.complex64)) / window.sum()
