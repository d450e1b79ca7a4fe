"""A field trial with real processes: loss throughout, a partition that heals, and a talker killed mid-burst."""

import time

from rig import until
from rig.lan import random_loss


def field_trial(lan, clients, loss):
    """Fails unless one talker is left each time and everyone follows that talker. Returns the seconds it took."""
    hosts = [lan.host() for _ in range(clients)]
    bots = [host.bot(f"u{number}") for number, host in enumerate(hosts)]
    for number, host in enumerate(hosts):
        others = ", ".join(other.address for other in hosts[1 - number % 2 :: 2])
        host.drop(random_loss(loss), f"ip saddr {{ {others} }}")
    for bot in bots[:2]:
        bot.do("press").state("has_permission")
    healed = time.time()  # so the figure includes the time that nft takes for both talkers
    for host in hosts:
        host.lose(loss)
    winner = settled(bots)
    loser = bots[bots.index(winner) ^ 1]
    figures = {"one talker after the heal": loser.expect("revoked", reason="two_talkers")["time"] - healed}

    heir = loser  # its key is still held, so it is queued, ahead of whoever presses now
    heir.expect("queued", position=1)
    bots[2].do("press").expect("queued", position=2)
    winner.child.kill()
    killed = time.time()
    figures["new talker after the kill"] = heir.state("has_permission")["time"] - killed
    assert settled([bot for bot in bots if bot is not winner]) is heir
    return figures


def settled(bots):
    def sole_talker():
        talkers = [bot for bot in bots if bot.states[-1] == "has_permission"]
        following = {(bot.all("talker") or [{}])[-1].get("ssrc") for bot in bots if bot not in talkers}
        return len(talkers) == 1 and following == {talkers[0].ready["ssrc"]} and talkers[0]

    return until(sole_talker, lambda: [bot.events[-3:] for bot in bots])
