"""Who could hear whom at each moment, and whether the system has had time to settle since that last changed.

It is worked out from the case alone, so nothing that the product gets wrong can excuse it from a check.
"""

import math

from ptt_client.simulator.scenario import FOREVER, OneWay

HEAVY_LOSS = 0.2

# How long after each kind of change the promises hold again, in seconds, before the allowance for links.
SPLIT = 1.0  # after `split_after`
MERGE = 1.5
FLAPPING = 3.0  # more, for a site that has split twice
REJOIN = 3.0  # a member of a server: its next ping, or its next Hello, and the handshake
TAKE_OVER = 3.0  # a second gateway: the first one's beacons stop, and then it merges
GROUP = 1.5  # a group with no server: a talker's Taken is repeated every second


class Reach:
    def __init__(self, case):
        self._case, self._homes, self._users, self._sites = case, case.homes(), case.users, case.sites
        self.allowance = self._allowance_for_links()
        self._absences = {name: [] for name in self._homes}
        self._unsettled = []
        for user in self._users.values():
            self._absences[user.name] += [(time, FOREVER) for time, verb in user.actions if verb == "die"]
        for fault in case.faults:
            self._note_fault(fault)
        for cut in case.cuts:
            self._note_cut(cut)
        for site in self._sites.values():
            for start, end in site.outages:
                self._note_break(start, end, MERGE + FLAPPING * (len(site.outages) + len(case.faults) > 1))
        networks = (case.scenario.network, *(site.link for site in self._sites.values()))
        self.lossy = any(network.loss for network in networks)
        for network in networks:
            if network.loss > HEAVY_LOSS:
                self._unsettle(0, network.until, REJOIN + FLAPPING)

    def _allowance_for_links(self):
        """Two round trips between the users who are furthest apart, and 40 ms for each 1% lost on a hop."""

        def cost(network):
            delay = network.delay_ms + network.jitter_ms + network.batch_ms + network.reorder_ms * bool(network.reorder)
            return 4 * delay + (4 * network.loss * network.loss_run if network.loss <= HEAVY_LOSS else 0)

        links = sum(cost(site.link) for site in self._sites.values() if site.upstream)
        return links + cost(self._case.scenario.network) * min(len(self._sites) + 1, 2)

    def _unsettle(self, start, end, recovery):
        self._unsettled.append((start, end + recovery + self.allowance))

    def _note_break(self, start, end, recovery):
        """Each end goes on alone once it has split, so a long outage is judged too."""
        self._unsettle(start, min(start + self._case.scenario.split_after, end), SPLIT)
        self._unsettle(end, end, max(recovery, TAKE_OVER * bool(self._case.second_gateways)))

    def _note_fault(self, fault):
        start, end = fault.time, fault.time + fault.seconds
        if fault.kind not in ("sleep", "unplug", "crash", "restart", "nat", "move"):
            return  # no outsider may disturb the call
        if fault.kind in ("nat", "move"):
            self._unsettle(start, end, REJOIN + MERGE * (fault.who not in self._users))
        elif fault.who not in self._users:
            self._absences[fault.who].append((start, end))
            self._note_break(start, end, REJOIN + MERGE)
        else:
            self._absences[fault.who].append((start, end))
            self._unsettle(end, end, REJOIN)

    def _note_cut(self, cut):
        if isinstance(cut, OneWay):
            self._unsettle(cut.start, cut.end, REJOIN + MERGE)
        else:
            self._note_break(cut.start, cut.end, REJOIN)

    def settled(self, start, end=None):
        return not any(first <= (end or start) and start < last for first, last in self._unsettled)

    def present(self, name, time):
        return not any(start <= time < end for start, end in self._absences[name])

    def departures(self, name, time):
        """When each of its absences so far began. One that begins during another does not count."""
        return [start for start, _ in self._absences[name] if start <= time and self.present(name, start - 1e-6)]

    def left_at(self, name, time):
        return max(self.departures(name, time), default=-math.inf)

    def joined(self, one, other, time):
        """Whether two at one site reach each other, both ways."""
        cuts = [cut for cut in self._case.cuts if cut.start <= time < cut.end]
        apart = any(cut.cuts(one, other) or cut.cuts(other, one) for cut in cuts)
        return not apart and self.present(one, time) and self.present(other, time)

    def hub_of(self, name, time):
        """A hub that this user reaches, or None."""
        return next((hub for hub in self._case.hubs_of(self._homes[name]) if self.joined(name, hub, time)), None)

    def floors(self, time):
        """The users who share a floor, a set for each floor. A user who cannot reach its server has none."""
        sharing = {name: {name} for name in self._homes if self.present(name, time)}

        def join(one, other):
            for name in (both := sharing[one] | sharing[other]):
                sharing[name] = both

        for name in list(sharing):
            site = self._homes[name]
            neighbours = [other for other in sharing if self._homes[other] is site and other != name]
            if name in self._users:
                for other in neighbours if site.kind == "multicast" else self._case.hubs_of(site):
                    if self.joined(name, other, time):
                        join(name, other)
            elif site.upstream in sharing and not (name == site.name and any(a <= time < b for a, b in site.outages)):
                join(name, site.upstream)
        floors = {frozenset(names) for names in sharing.values()}
        with_a_floor = [names for names in floors if any(self._decides(name) for name in names)]
        return sorted((users for names in with_a_floor if (users := names & self._users.keys())), key=sorted)

    def _decides(self, name):
        return name not in self._users or self._homes[name].kind == "multicast"

    def under_a_server(self, name, time):
        """Whether a server's policy holds for this user now."""
        site = self._homes[name]
        hubs = [hub for hub in self._case.hubs_of(site) if self.joined(name, hub, time)]
        if site.kind == "served":
            return bool(hubs)
        cut = any(start <= time < end for start, end in site.outages)
        return any(hub != site.name or not cut for hub in hubs) and self.present(site.upstream, time)
