"""Walks through every way in which a small call can go, on the real floor machine, and checks the promises.

Time passes in ticks of T201. Within a tick, all that is due happens in every order: each participant's timers and
voice packet, each user's move, and each delivery, replies included. A link keeps its packets in order. A limited
number of faults may strike any packet on its way to one receiver: it is lost, or it comes a tick late, behind
those sent after it.

Each user presses at any tick of its window, or not at all. So every run ends, and "gets its turn" is a deadline.

- `radios`: one machine's states and steps.
- `served`: the same for a server and its participants.
- `linked`: the same for two servers, whose link fails and returns.
- `seats`: one participant, with its user and the packets on their way to it.
- `promises`: what is checked when a tick has settled.
- `walk`: the three together.
"""
