"""Which of the simulator's models of the network holds between two of a case's hosts.

Inside a site it is the scenario's `network`, and between a hub and the server above, the site's `link`.

Random loss has no longest run, so among enough seeds it would break any limit. Ordinary loss is therefore bounded
here: once it has kept two hosts apart for LONGEST_LOSS, the next packet arrives. A longer silence is a fault of its
own, such as an outage or heavy loss, for which `reach` allows.
"""

import dataclasses

from ptt_client.simulator.network import SERVER, SimulatedNetwork
from ptt_client.simulator.scenario import Network, Partition
from rig.search.reach import HEAVY_LOSS

LONGEST_LOSS = 0.25


class Links:
    def __init__(self, case):
        scenario = case.scenario
        self._duration, self._names = scenario.duration, case.homes().keys()
        inside = dataclasses.replace(scenario, partition=case.cuts, one_way=())
        self._inside = (SimulatedNetwork(inside), scenario.network)
        self._uplinks = {}
        for site in case.sites.values():
            for hub in case.hubs_of(site) if site.upstream else ():
                outages = tuple(Partition(*span, (hub,)) for span in site.outages if hub == site.name)
                link = dataclasses.replace(scenario, network=site.link, partition=outages, one_way=())
                self._uplinks[hub, site.upstream] = (SimulatedNetwork(link, f"{scenario.seed} {hub}"), site.link)
        self._losing_since = {}

    def arrivals(self, time, sender, receiver):
        """In the case's time. Before it begins the network is as at its first moment, and after it ends, perfect."""
        if time > self._duration or not self._names >= {sender, receiver}:
            return [time + Network().delay_ms]
        if (sender, receiver) in self._uplinks:
            (model, faults), ends = self._uplinks[sender, receiver], (sender, SERVER)
        elif (receiver, sender) in self._uplinks:
            (model, faults), ends = self._uplinks[receiver, sender], (SERVER, receiver)
        else:
            (model, faults), ends = self._inside, (sender, receiver)
        times = [arrival + min(time, 0) for arrival in model.arrivals(max(time, 0), *ends)]
        if not times and faults.loss <= HEAVY_LOSS and model.reaches(max(time, 0), *ends):
            if time - self._losing_since.setdefault((sender, receiver), time) < LONGEST_LOSS:
                return []
            times = [time + faults.delay_ms]
        self._losing_since.pop((sender, receiver), None)
        return times
