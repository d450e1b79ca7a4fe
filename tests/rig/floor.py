"""One floor machine, driven by hand in virtual time."""

from ptt_client.config.floor import FloorSettings
from ptt_client.floor.control import CallSetup, Verdict
from ptt_client.floor.off_network.inputs import Input
from ptt_client.floor.off_network.machine import Floor
from ptt_client.floor.vocabulary import Refused, Urgency
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Indicator, Kind, Message, QueueEntry, QueueInfo, Reject

ME, A, B, C, HIGH = 50, 1, 2, 3, 99
F = Indicator.NORMAL | Indicator.QUEUEING

SETUPS = {
    Input.JOIN: CallSetup(),
    Input.ORIGINATE: CallSetup("originator"),
    Input.JOIN_PRIVATE: CallSetup("called", private=True),
    Input.JOIN_BROADCAST: CallSetup("called", broadcast=True),
}


def uri(ssrc):
    return f"sip:user{ssrc}@ptt.invalid"


def request(ssrc, priority=None, indicator=F, place=None):
    """With a place, it is from a client with today's recovery rules. So is a Taken with a seniority."""
    info = None if place is None else QueueInfo(place, priority or 0)
    return Message(Kind.REQUEST, ssrc, user=uri(ssrc), priority=priority, indicator=int(indicator), queue_info=info)


def taken(ssrc, priority=None, indicator=F, seniority=None):
    if seniority is not None:
        priority = priority or 0
    return Message(
        Kind.TAKEN, ssrc, user=uri(ssrc), subject=ssrc, priority=priority, indicator=int(indicator), sequence=seniority
    )


def granted(ssrc, to, queue=(), indicator=None):
    entries = tuple(QueueEntry(each, uri(each), QueueInfo(place, 0)) for place, each in enumerate(queue, 1))
    return Message(Kind.GRANTED, ssrc, user=uri(to), subject=to, queue=entries, indicator=indicator and int(indicator))


def release(ssrc):
    return Message(Kind.RELEASE, ssrc, user=uri(ssrc))


def deny(ssrc, to=ME, cause=1):
    return Message(Kind.DENY, ssrc, user=uri(to), reject=Reject(cause))


def position(ssrc, place, to=ME):
    return Message(Kind.QUEUE_POSITION_INFO, ssrc, user=uri(ssrc), queued_user=uri(to), queue_info=QueueInfo(place, 0))


def position_request(ssrc):
    return Message(Kind.QUEUE_POSITION_REQUEST, ssrc, user=uri(ssrc))


def voice(ssrc):
    return ("voice", ssrc)


def claim(urgency=Urgency.NORMAL, priority=0, broadcast=False):
    return ("claim", urgency, priority, broadcast)


# The steps that lead to each state.
SILENCE = [Input.JOIN]
LISTENING = [*SILENCE, voice(A)]
PENDING = [*SILENCE, "press"]
PENDING_BUSY = [*LISTENING, "press"]
TALKING = [*PENDING, 0.12]
TALKING_QUEUE = [*TALKING, request(A), request(B)]
GRANTING = [*TALKING, request(A), "let_go"]
GRANTING_QUEUE = [*TALKING_QUEUE, "let_go"]
QUEUED_HELD = [*PENDING_BUSY, position(A, 1)]
QUEUED = [*QUEUED_HELD, "let_go"]
OFFERED = [*QUEUED, granted(A, ME, [B])]


class Bench:
    """A step is a message, voice(), claim(), a way to join, the name of an input, or seconds to let pass."""

    def __init__(self, *steps, **settings):
        self.floor = Floor(FloorSettings(**settings), uri(ME), ME)
        self.p = self.floor.participant
        self.now = 0.0
        self.taken = []
        take = self.floor._take
        self.floor._take = lambda transition, heard: (self.taken.append(transition), take(transition, heard))
        self.do(*steps)

    def do(self, *steps):
        self.played = None
        self.taken.clear()
        for step in steps:
            match step:
                case Message():
                    self.floor.receive(self.now, *wire.decode(wire.encode(step)))
                case ("voice", ssrc):
                    self.played = self.floor.voice(self.now, ssrc) is not Verdict.DISCARD
                case ("claim", urgency, priority, broadcast):
                    self.floor.set_claim(self.now, urgency, priority, broadcast=broadcast)
                case Input():
                    self.floor.start(self.now, SETUPS[step])
                case str():
                    getattr(self.floor, step)(self.now)
                case _:
                    self.now = round(self.now + step, 6)
                    while (due := self.floor.deadline) is not None and due <= self.now:
                        self.floor.advance(due)
        outputs = self.floor.outputs()
        self.sent = [each for each in outputs if isinstance(each, Message)]
        self.told = [each for each in outputs if not isinstance(each, Message)]
        return self

    @property
    def kinds(self):
        return " ".join(message.kind.name.lower().removeprefix("queue_") for message in self.sent)

    @property
    def timers(self):
        return " ".join(sorted(self.p.timers.deadlines))


class Case:
    """After `before`, the steps `when` take the transition `clause`, end in `state`, and send `sends`."""

    def __init__(self, clause, before, when, state, sends="", timers=None, told=None, played=None, **stored):
        self.__dict__.update(locals())
        self.when = when if isinstance(when, list) else [when]

    def __repr__(self):
        return f"{self.clause}-{self.state}"

    def run(self, recovery):
        bench = Bench(*self.before, recovery=recovery).do(*self.when)
        assert (bench.floor.state, bench.kinds) == (self.state, self.sends)
        assert self.clause in [each.clause for each in bench.taken]
        assert self.timers is None or bench.timers == self.timers
        assert self.told is None or self.told in bench.told
        assert recovery or self.told is not None or not any(isinstance(each, Refused) for each in bench.told)
        assert self.played is None or bench.played is self.played
        assert {name: getattr(bench.p, name) for name in self.stored} == self.stored
        return bench.taken
