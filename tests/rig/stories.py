"""The on-network machines, driven by stories in virtual time.

Each line of a story is an input, and after `->` all that must come of it, in order. A line without `->` only sets the
scene, and a number lets that many seconds pass. Members are the letters a to e.
"""

import dataclasses

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.config.schema import checked
from ptt_client.floor.control import CallSetup
from ptt_client.floor.on_network.mode import Held
from ptt_client.floor.on_network.non_controlling.machine import Relay
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.floor.on_network.server.machine import Arbitrator
from ptt_client.floor.on_network.server.stored import Tables
from ptt_client.floor.serving import UPSTREAM, Send, Terms
from ptt_client.floor.vocabulary import Entered, StopRendering, Urgency
from ptt_client.text import user_uri
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Indicator, Kind, Message, Purpose, QueueEntry, QueueInfo, Reject, TrackInfo

SERVER = 99
LETTERS = " abcde"
KINDS = {
    "position?": Kind.QUEUE_POSITION_REQUEST,
    "position": Kind.QUEUE_POSITION_INFO,
    "flow": Kind.FLOW_CONTROL,
    "finished": Kind.RELEASE_MULTI_TALKER,
}
PURPOSES = {"dequeue": Purpose.CANCEL_REQUEST, "result": Purpose.CANCEL_RESULT, "dequeued": Purpose.CANCEL_NOTIFICATION}
BITS = {
    "emergency": Indicator.EMERGENCY,
    "peril": Indicator.IMMINENT_PERIL,
    "broadcast": Indicator.BROADCAST,
    "system": Indicator.SYSTEM,
    "dual": Indicator.DUAL_FLOOR,
    "multi": Indicator.MULTI_TALKER,
}
NUMBER_IS = {
    Kind.REQUEST: "priority",
    Kind.GRANTED: "duration",
    Kind.FLOW_CONTROL: "flow",
    Kind.QUEUED_REQUESTS: "result",
    Kind.ACK: "acknowledges",
}


def message_of(ssrc, words):
    """A kind, then a number that suits it, members, flags, `ack`, `#SEQUENCE` and `queue=MEMBERS`."""
    name, *details = words
    kind = Kind.QUEUED_REQUESTS if name in PURPOSES else KINDS.get(name) or Kind[name.upper()]
    fields = {"purpose": PURPOSES.get(name), "indicator": sum(BITS.get(word, 0) for word in details) or None}
    for word in details:
        if word.isdigit() and kind in (Kind.DENY, Kind.REVOKE):
            fields["reject"] = Reject(int(word))
        elif word.isdigit() and kind is Kind.QUEUE_POSITION_INFO:
            fields["queue_info"] = QueueInfo(int(word), 0)
        elif word.isdigit():
            fields[NUMBER_IS[kind]] = int(word)
        elif word.startswith("#"):
            fields["sequence"] = int(word[1:])
        elif word.startswith("queue="):
            waiting = enumerate(word[6:], 1)
            fields["queue"] = tuple(QueueEntry(LETTERS.index(c), user_uri(c), QueueInfo(at, 0)) for at, c in waiting)
        elif word not in (*BITS, "ack"):
            names = word.split("+")
            fields |= {"subject": LETTERS.index(names[-1]), "user": user_uri(names[-1])}
            fields["queued_users"] = tuple(map(user_uri, names)) if name == "dequeue" else None
            fields["granted_ssrcs"] = tuple(map(LETTERS.index, names)) if "+" in word else None
    return wire.decode(wire.encode(Message(kind, ssrc, "ack" in details, **fields)))[0]


def words_of(message):
    (message,) = wire.decode(wire.encode(message))
    names = {kind: name for name, kind in KINDS.items()} | {Kind.QUEUED_REQUESTS: list(PURPOSES)[message.purpose or 0]}
    words = [names.get(message.kind, message.kind.name.lower())]
    if message.kind in (Kind.TAKEN, Kind.RELEASE_MULTI_TALKER):
        words.append("+".join(LETTERS[ssrc] for ssrc in message.granted_ssrcs or [message.subject]))
    numbers = [(message.reject or message.queue_info or [None])[0], message.result, message.flow, message.acknowledges]
    numbers.append(message.priority if message.kind is Kind.REQUEST else None)
    words += [str(int(number)) for number in numbers if number is not None]
    words += [name for name, bit in BITS.items() if message.flags(bit)]
    if message.queue:
        words.append("queue=" + "".join(LETTERS[entry.ssrc] for entry in message.queue))
    if message.track_info:
        words.append("@" + LETTERS[message.track_info.references[0]])
    return " ".join(words + ["ack"] * message.ack_required)


class Recording:
    """An `Index` that notes each row that is taken."""

    def __init__(self, index, taken):
        self._index, self._taken = index, taken

    def fitting(self, *arguments):
        for transition in self._index.fitting(*arguments):
            self._taken.add(row_of(transition))
            yield transition


def row_of(transition):
    """One `on(...)` of a table. It may stand for several states and inputs."""
    return transition.clause, transition.action.__name__, getattr(transition.when, "__name__", ""), transition.to


@dataclasses.dataclass
class Story:
    title: str
    text: str
    settings: dict = dataclasses.field(default_factory=dict)
    unheard: tuple = ()  # outputs that begin with one of these words are left out

    def tell(self, machine_class, **settings):
        """The rows that were taken."""
        machine = machine_class(OnNetworkSettings(**checked(OnNetworkSettings, settings | self.settings)))
        for line in filter(None, map(str.strip, self.text.splitlines())):
            inputs, arrow, expected = (part.strip() for part in line.partition("->"))
            for step in inputs.split(";"):
                machine.do(*step.split())
            came = ", ".join(each for each in machine.outputs() if not each.startswith(self.unheard))
            assert not arrow or came == expected, f"{self.title}: {inputs} -> {came}"
        return machine.taken


class _Driven:
    def __init__(self):
        self.now, self.taken = 0.0, set()

    def wait(self, machine, seconds):
        self.now = round(self.now + float(seconds), 6)
        while (due := machine.deadline) is not None and due <= self.now:
            machine.advance(due)


class ServerEnd(_Driven):
    """a, b and c are there from the start. With recovery they have its rules, and d and e have not."""

    def __init__(self, settings):
        super().__init__()
        self.settings, self.server, self._forwarded = settings, Arbitrator(settings, SERVER, 0.0), []
        self.server.call.tables = Tables(*(Recording(index, self.taken) for index in self.server.call.tables))
        for member in "abc":
            self.do(member, "joins")
        self.outputs()

    def terms_of(self, member, how=()):
        terms = Terms(LETTERS.index(member), user_uri(member), "unqueued" not in how, anonymous="private" in how)
        return terms._replace(recovery=self.settings.recovery and member in "abc").settled_by(self.settings)

    def do(self, first, *words):
        if first[0].isdigit():
            return self.wait(self.server, first)
        if first == "close":
            return self.server.close(self.now)
        if first == "merge":
            return self.server.merge(self.now, *merge_of(" ".join(words), self.terms_of))
        ssrc = LETTERS.index(first)
        match words:
            case ("joins", *how):
                implicit = Urgency.EMERGENCY if "emergency" in how else Urgency.NORMAL if "asking" in how else None
                self.server.add(self.now, self.terms_of(first, how), implicit)
            case ("leaves",):
                self.server.remove(self.now, ssrc)
            case ("floods",):
                self.server.withdraw_resources(self.now, ssrc)
            case ("voice",):
                if audience := self.server.voice(self.now, ssrc):
                    self._forwarded.append(f"voice > {_letters(audience)}")
            case _:
                self.server.receive(self.now, ssrc, message_of(ssrc, words))

    def outputs(self):
        forwarded, self._forwarded = self._forwarded, []
        return forwarded + [
            f"{words_of(each.message)} > {_letters(each.to)}" if isinstance(each, Send) else type(each).__name__.lower()
            for each in self.server.outputs()
        ]


def merge_of(text, terms_of):
    """Such as `d talks 5s emergency / e waits / c leaves`."""
    joining, leaving, held = [], [], Held({}, {})
    for member, verb, *details in map(str.split, text.split("/")):
        ssrc = LETTERS.index(member)
        if verb == "leaves":
            leaving.append(ssrc)
            continue
        joining.append(terms_of(member, details))
        talked = next((int(word[:-1]) for word in details if word.endswith("s")), 0)
        request = message_of(ssrc, ["request", *(word for word in details if word.isdigit() or word in BITS)])
        if verb == "talks":
            held.talkers[ssrc] = dataclasses.replace(request, duration=talked)
        elif verb == "waits":
            held.waiting[ssrc] = request
    return joining, leaving, held


class RelayEnd(ServerEnd):
    """It has merged. `<` begins a message from upstream, which `@a` addresses to a, and `^` stands for upstream."""

    def __init__(self, settings):
        _Driven.__init__(self)
        self.settings, self.server, self._forwarded = settings, Relay(settings, SERVER), []
        self.server.site.table = Recording(self.server.site.table, self.taken)
        self.server.finish_merging()
        for member in "abc":
            self.do(member, "joins")
        self.outputs()

    def do(self, first, *words):
        self.server.advance(self.now)
        if first == "doubt":
            self.server.doubt(on=True)
        elif first in ("hold_back", "finish_merging"):
            getattr(self.server, first)()
        elif first == "<" and words[0] == "voice":
            self._forwarded.append(
                f"voice > {_letters(self.server.voice(self.now, UPSTREAM, LETTERS.index(words[1])))}"
            )
        elif first == "<":
            message = message_of(77, [word for word in words if word[0] != "@"])
            track = next((TrackInfo(1, "unknown", (LETTERS.index(word[1]),)) for word in words if word[0] == "@"), None)
            self.server.receive(self.now, UPSTREAM, dataclasses.replace(message, track_info=track))
        else:
            super().do(first, *words)


def _letters(ssrcs):
    return "".join("^" if ssrc == UPSTREAM else LETTERS[ssrc] for ssrc in ssrcs)


class ParticipantEnd(_Driven):
    """It is member a, and has joined. A message from the server begins with `<`, and a state is shown in brackets."""

    def __init__(self, settings):
        super().__init__()
        self.floor, self._verdicts = ServedFloor(settings, user_uri("a"), 1), []
        self.floor._table = Recording(self.floor._table, self.taken)
        self.do("join")
        self.outputs()

    def do(self, first, *words):
        floor, now = self.floor, self.now
        if first[0].isdigit():
            self.wait(floor, first)
        elif first == "<" and words[0] == "voice":
            self._verdicts.append(floor.voice(now, LETTERS.index(words[1])).name.lower())
        elif first == "<":
            floor.receive(now, message_of(SERVER, words))
        elif first == "join":
            flags = {name: name in words for name in ("listen_only", "cut_in", "implicit_request")}
            floor.start(now, CallSetup(highest=9, **flags))
        elif first == "claim":
            floor.set_claim(now, Urgency[words[0].upper()], int(words[1]), broadcast="broadcast" in words)
        elif first == "dequeue":
            floor.cancel_others(now, [user_uri(each) for each in words])
        elif first == "media":
            floor.control_media(now, wanted=words == ("on",))
        else:
            getattr(floor, first)(now)

    def outputs(self):
        verdicts, self._verdicts = self._verdicts, []
        return [self._in_words(each) for each in self.floor.outputs()] + verdicts

    @staticmethod
    def _in_words(output):
        if isinstance(output, Message):
            return words_of(output)
        if isinstance(output, Entered):
            return f"[{output.state}]"
        if isinstance(output, StopRendering):
            return f"Stop {LETTERS[output.ssrc]}"
        values = [getattr(value, "cause", value) for value in vars(output).values()]
        return " ".join([type(output).__name__, *(f"{value}" for value in values)])


def untaken(tables, stories, machine_class, **settings):
    taken = set().union(*(story.tell(machine_class, **settings) for story in stories))
    return sorted({row_of(transition) for table in tables for transition in table} - taken, key=str)
