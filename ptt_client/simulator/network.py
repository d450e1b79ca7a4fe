"""The simulated network: when, and whether, each packet reaches each receiver."""

import bisect
import math
import random

from ptt_client.simulator.scenario import Partition, Scenario

SERVER = ""  # no user has this name, so the server is on the far side of every partition


class SimulatedNetwork:
    def __init__(self, scenario: Scenario, seed: int | str | None = None) -> None:
        self._faults = scenario.network
        self._random = random.Random(scenario.seed if seed is None else seed)
        self._in_loss_run: set[object] = set()  # receivers, and each link up to the server
        self._last_arrival: dict[tuple[str, str], float] = {}
        cuts = [*scenario.partition, *scenario.one_way]
        self.edges = sorted({0.0, *(time for cut in cuts for time in (cut.start, cut.end))})
        self._cuts: list[list[Partition]] = [[] for _ in self.edges]  # those in force from each edge
        for cut in cuts:
            for index in range(bisect.bisect_left(self.edges, cut.start), bisect.bisect_left(self.edges, cut.end)):
                self._cuts[index].append(cut)

    def reaches(self, time: float, sender: str, receiver: str) -> bool:
        cuts = self._cuts[bisect.bisect_right(self.edges, time) - 1]
        return not cuts or not any(cut.cuts(sender, receiver) for cut in cuts)

    def arrivals(self, time: float, sender: str, receiver: str) -> list[float]:
        faults, chance = self._faults, self._random.random
        if not self.reaches(time, sender, receiver):
            return []
        if time >= faults.until:
            return [time + faults.delay_ms]
        if faults.loss and self._loses((sender, receiver) if receiver == SERVER else receiver):
            return []
        arrival = time + faults.delay_ms
        if faults.batch_ms:
            arrival = math.ceil(round(arrival / faults.batch_ms, 9)) * faults.batch_ms
        if faults.jitter_ms:
            arrival = max(arrival + chance() * faults.jitter_ms, self._last_arrival.get((sender, receiver), 0.0))
            self._last_arrival[sender, receiver] = arrival
        if faults.reorder and chance() < faults.reorder:
            arrival += chance() * faults.reorder_ms
        if faults.duplicate and chance() < faults.duplicate:
            return [arrival, arrival + chance() * faults.delay_ms]
        return [arrival]

    def _loses(self, link: object) -> bool:
        """Independent loss, or Gilbert's two-state model with the same mean."""
        loss, run = self._faults.loss, self._faults.loss_run
        if run > 1 and loss < 1:
            recover = min(1 / run, (1 - loss) / loss)
            loss = 1 - recover if link in self._in_loss_run else recover * loss / (1 - loss)
        lost = self._random.random() < loss
        if lost:
            self._in_loss_run.add(link)
        else:
            self._in_loss_run.discard(link)
        return lost
