"""Makes a case from a seed: a topology, a policy, users who press, and faults."""

import random

from rig.search.cases import second_gateway_of

NAMES = ("alpha", "bravo", "charlie", "delta", "echo", "foxtrot")
BASE = {"name": "base"}
NORTH, WEST = {"name": "north", "upstream": "base"}, {"name": "west", "upstream": "north"}
MESH = {"name": "mesh", "kind": "multicast", "upstream": "base"}
TOPOLOGIES = {
    "group": [{"name": "mesh", "kind": "multicast"}],
    "server": [BASE],
    "site": [BASE, NORTH],
    "chain": [BASE, NORTH, WEST],
    "gateway": [BASE, MESH],
    "two-gateways": [BASE, MESH],
    "two-groups": [BASE, MESH, MESH | {"name": "farm"}],
    "gateway-at-site": [BASE, NORTH, MESH | {"upstream": "north"}],
}
WEIGHTS = (1, 1, 2, 1, 5, 2, 1, 1)


def drawn(seed):
    """The case's table."""
    return _Drawing(seed).table


def topology_of(seed):
    return random.Random(f"topology {seed}").choices(list(TOPOLOGIES), WEIGHTS)[0]


class _Drawing(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        topology = topology_of(seed)
        self.duration = self.randint(14, 26)
        self.sites = [dict(site) for site in TOPOLOGIES[topology]]
        self.names = NAMES[: self.randint(3, len(NAMES))]
        self.world = {"keyed": True} if self.random() < 0.4 else {}
        if topology == "two-gateways":
            self.world["second_gateways"] = ["mesh"]
        self.policy = self._policy(served=topology != "group")
        self.table = {"seed": seed, "duration": self.duration, **self.policy}
        self.users = self._users()
        if network := self._network():
            self.table["network"] = network
        for site in self.sites:
            if "upstream" in site:
                site["link"] = self._network() | {"delay_ms": self.choice((2, 10, 30, 80))}
        for _ in range(self.choice((0, 1, 1, 1, 2, 2, 3))):
            self._add_fault()
        if topology != "group" and self.random() < 0.25:
            self._add_outsider()
        self.table |= {"site": self.sites, "user": self.users, "world": self.world}

    def _time(self, earliest, latest):
        return round(self.uniform(earliest, latest), 2)

    def _policy(self, *, served):
        policy = {}
        if self.random() < 0.15:
            policy["queue_size"] = self.choice((0, 1, 2))
        if served:
            policy |= self.choice([{}] * 4 + [{"talkers": 2}] * 2 + [{"dual_floor": True}, {"cut_in": True}])
            if self.random() < 0.15:
                policy["receive_only"] = [self.choice(self.names)]
            if self.random() < 0.15:
                policy |= {"t2": self.choice((3, 5)), "t9": self.choice((0, 6, 20))}
        return policy

    def _network(self):
        return dict(
            self.choice(
                [{}] * 5
                + [
                    {"loss": self.choice((0.02, 0.05, 0.1))},
                    {"loss": 0.05, "loss_run": 3, "jitter_ms": 10},
                    {"batch_ms": 100, "loss": self.choice((0, 0.03))},
                    {"jitter_ms": 30, "reorder": 0.05, "duplicate": 0.05},
                    {"loss": 0.4, "until": self._time(2, 7)},
                ]
            )
        )

    def _users(self):
        """Some presses are drawn close to an earlier one, or to a release, since the races are there."""
        users, moments = [], []
        urgent, ranked = self.choice((0, 0.1, 0.1, 0.5)), self.choice((0.1, 0.2, 0.5))
        talkative = self.choice((0.3, 0.3, 3))
        homes = [site["name"] for site in self.sites]
        homes += self.choices(homes, [1 + (site.get("kind") == "multicast") for site in self.sites], k=len(NAMES))
        for name, home in zip(self.names, homes, strict=False):
            actions, free_at = [], 0.5
            for _ in range(self.choice((0, 1, 1, 2, 2, 3))):
                near = [moment for moment in moments if moment > free_at]
                start = self._time(free_at, free_at + self.duration / 2.5)
                if near and self.random() < 0.3:
                    start = round(self.choice(near) + self.uniform(-0.1, 0.1), 2)
                lengths = (self.uniform(0.1, 1), self.uniform(1, 5), self.uniform(4, 14))
                end = round(start + self.choices(lengths, (0.3, 0.3, talkative))[0], 2)
                verb = self.choices(("emergency", "peril", "broadcast", "press"), (urgent, urgent / 3, 0.02, 1))[0]
                actions += [[start, verb], [end, "release"], *([[end, "cancel"]] if self.random() < 0.3 else [])]
                moments += [start, end]
                free_at = end + 0.3
            actions = [action for action in actions if action[0] < self.duration]
            priority = {"priority": self.choice((3, 5))} if self.random() < ranked else {}
            users.append({"name": name, "site": home, **priority, "actions": actions})
        return users

    def _add_fault(self):
        """A user's fault often comes while its key is down."""
        user = self.choice(self.users)
        start, seconds = self._time(0, self.duration - 6), self.choice((0.3, 1.5, 2.5, 5, 8, 12))
        presses = [time for time, verb in user["actions"] if verb not in ("release", "cancel")]
        its_time = round(self.choice(presses) + self.uniform(0, 2.5), 2) if presses else start
        linked = [site for site in self.sites if "upstream" in site]
        hubs = [site["name"] for site in self.sites if "upstream" in site or "kind" not in site]
        hubs += map(second_gateway_of, self.world.get("second_gateways", ()))
        kinds = ["die"] * 3 + ["user", "user", "partition", "one_way"] + ["outage"] * 4 * bool(linked)
        kinds += ["hub", "hub", "nat"] * bool(hubs) + ["mesh"] * 8 * ("second_gateways" in self.world)
        span = {"start": start, "end": round(start + seconds, 2)}
        match self.choice(kinds):
            case "die" if not any(verb == "die" for _, verb in user["actions"]):
                if self.random() < 0.6:
                    self._hold_across(its_time, user, self.choice(("press", "press", "emergency")))
                    self._some_hold_across(its_time)
                user["actions"] = [*(action for action in user["actions"] if action[0] < its_time), [its_time, "die"]]
            case "user":
                self._fault(
                    its_time, self.choice(("sleep", "crash", "restart", "unplug", "move")), user["name"], seconds
                )
            case "hub":
                self._fault(start, self.choice(("crash", "crash", "restart", "sleep")), self.choice(hubs), seconds)
            case "nat":
                uplinks = {site.get("upstream") for site in self.sites}
                members = [each["name"] for each in self.users if each["site"] == "base"]
                who = self.choice(members + [site["name"] for site in linked if site["name"] not in uplinks])
                self.world["behind_nat"] = sorted({*self.world.get("behind_nat", ()), who})
                self._fault(start, "nat", who, 0)
            case "outage":
                first = self.choice((0, start, start))
                site = self.choice(linked)
                site.setdefault("outages", []).append([first, round(first + seconds, 2)])
                if self.random() < 0.5:
                    verb = self.choice(("press", "emergency"))
                    for side in (site["name"], site["upstream"]):
                        there = [each for each in self.users if each["site"] == side]
                        self._hold_across(first + seconds, self.choice(there), verb)
            case "partition" | "one_way" as kind:
                neighbours = [each["name"] for each in self.users if each["site"] == user["site"]]
                users = self.sample(neighbours, self.randint(1, max(len(neighbours) - 1, 1)))
                self.table.setdefault(kind, []).append(span | {"users": users})
            case "mesh":
                radios = [each["name"] for each in self.users if each["site"] == "mesh" and self.random() < 0.5]
                gateways = self.sample(["mesh", second_gateway_of("mesh")], 2)
                if self.random() < 0.6:
                    self._some_hold_across(self.choice((start, start + seconds)))
                if self.random() < 0.7:
                    self.world.setdefault("partition", []).append(span | {"users": [gateways[0], *radios]})
                else:
                    span["end"] += self.choice((0, 8))  # long enough for a warning
                    self.world.setdefault("one_way", []).append(span | {"users": [gateways[0], *radios]})

    def _some_hold_across(self, time):
        for user in self.sample(self.users, self.randint(1, 3)):
            self._hold_across(time, user, "press")

    def _hold_across(self, time, user, verb):
        """Have its key down from before this time until after it, in place of what it would have done."""
        if all(each != "die" for _, each in user["actions"]):
            actions = [[self._time(max(time - 3, 0), time), verb], [self._time(time + 1, time + 9), "release"]]
            user["actions"] = [action for action in actions if action[0] < self.duration]

    def _add_outsider(self):
        served = {site["name"] for site in self.sites if "kind" not in site}
        user = self.choice([each for each in self.users if each["site"] in served])
        name, faults = user["name"], self.world.setdefault("faults", [])
        match kind := self.choice(
            ("flood", "crowd", "repeat_join", *("replay", "guess", "type") * 2, *["equipment"] * 5)
        ):
            case "equipment" if not self.policy and all(fault[2] != "base" for fault in faults):
                self.world.pop("keyed", None)
                faults.append([0, kind, "base"])
            case "flood" | "crowd" if all(fault[2] != "base" for fault in faults):
                faults.append([self._time(0, 8), kind, "base"])
            case "repeat_join":
                faults.append([self._time(0, 5), kind, name])
            case "replay":
                who = self.choice([name, *(site["name"] for site in self.sites if "upstream" in site)][-2:])
                time = self._time(self.duration - 8, self.duration - 5)
                self.world["keyed"] = True
                self._fault(time, self.choice(("crash", "restart")), who, 0.5)
                faults.append([round(time + 3, 2), kind, who])
            case "guess" if "receive_only" not in self.policy:
                self.world["anonymous"] = [name]
                faults.append([0, kind, name])
            case "type":
                self.world["long_types"] = [each["name"] for each in self.users if each["site"] in served]

    def _fault(self, time, kind, who, seconds):
        """One at a time for each, since a program that is asleep cannot also be restarted."""
        faults = self.world.setdefault("faults", [])
        if all(fault[2] != who for fault in faults):
            faults.append([time, kind, who, 0 if kind == "move" else seconds])
