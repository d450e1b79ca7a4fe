"""The floor participant interface: TS 24.380 clause 6.5.5. A row's clause is what follows "6.5.".

Where the text leaves a hole, docs/sites.md says how it is read.
"""

from ptt_client.floor.on_network.non_controlling import downward, upward
from ptt_client.floor.on_network.non_controlling.stored import Input, P, Station
from ptt_client.floor.table import Table, nothing_more
from ptt_client.wire.floor import RESUME_MEDIA, Cause, Indicator, Kind, Message, Reject, RevokeCause, Source

START_STOP, HAS_NO_PERMISSION, HAS_PERMISSION, RELEASING = P
IN_CALL = (HAS_NO_PERMISSION, HAS_PERMISSION)

INTERFACE = Table[Station, P]()
on = INTERFACE.on


# Guards.


def receive_only(station: Station, _: Message) -> bool:
    return station.terms.receive_only


def release_expected(station: Station, _: Message) -> bool:
    return station.expects_release


def ack_expected(station: Station, ack: Message) -> bool:
    return ack.acknowledges in station.expects_acks


def still_talking(station: Station, _: Message) -> bool:
    return station.ssrc in station.site.talkers


def names_it_alone(station: Station, news: Message) -> bool:
    """The controlling function's Taken is for the others at this site."""
    beside_others = news.flags(Indicator.MULTI_TALKER) or (news.flags(Indicator.DUAL_FLOOR) and station.recovers)
    several = beside_others and len(station.site.talkers) > 1
    return news.kind is Kind.TAKEN and news.holder == station.ssrc and not several and news.track_info is None


def would_mislead(station: Station, news: Message) -> bool:
    """Any Idle takes a standard participant out of the queue (6.2.4.9.8), even one that ends half of a dual floor."""
    waits = not station.recovers and any(station.terms.stands_for(each.terms) for each in station.site.passive)
    return waits and news.kind is Kind.IDLE and bool(station.site.talkers)


# Steps.


def forward(station: Station, message: Message) -> None:
    if message.ack_required:
        station.expects_acks.add(message.kind)
    station.send(message)


def acknowledge(station: Station, message: Message) -> None:
    if message.ack_required:
        station.say(Kind.ACK, source=Source.NON_CONTROLLING_FUNCTION, acknowledges=message.kind)


# 6.5.5.2 Start-stop.

on("5.2.2", START_STOP, Input.JOIN, to=HAS_NO_PERMISSION)(nothing_more)


@on("2.3.2", IN_CALL, Input.MERGE, to=HAS_PERMISSION)
def keep_talking(station: Station, request: Message) -> None:
    """With 6.3.5.8.3."""
    site = station.site
    station.request, station.finishing = request, False
    station.voice_since = site.now - request.duration if request.duration else None
    site.unqueue(station)
    site.talkers.hear(station.ssrc, site.now)


# 6.5.5.3 P: has no permission.

on("4.9", IN_CALL, Input.NEWS, when=names_it_alone)(nothing_more)
on("4.8", HAS_NO_PERMISSION, Input.NEWS, when=would_mislead)(nothing_more)
on("5.3.3", HAS_NO_PERMISSION, Input.NEWS)(forward)  # also 6.5.5.3.2 and 6.5.5.3.12
on("5.3.6", HAS_NO_PERMISSION, Input.ANSWER, Input.REVOKE)(forward)  # also 6.5.5.3.7
on("5.3.8", IN_CALL, Input.QUESTION)(upward.forward)


@on("5.3.4", HAS_NO_PERMISSION, Input.REQUEST, when=receive_only)
def deny_receive_only(station: Station, _: Message) -> None:
    station.say(Kind.DENY, reject=Reject(Cause.RECEIVE_ONLY))


@on("5.3.4", IN_CALL, Input.REQUEST)
def pass_request_on(station: Station, request: Message) -> None:
    station.expects_release = False
    upward.forward_request(station, request)


@on("5.3.5", HAS_NO_PERMISSION, Input.GRANTED, to=HAS_PERMISSION)
def begin_burst(station: Station, granted: Message) -> None:
    station.voice_since, station.finishing, station.expects_release = None, False, False
    forward(station, granted)


@on("5.3.9", HAS_NO_PERMISSION, Input.VOICE)
def revoke_unpermitted(station: Station, _: None) -> None:
    station.expects_release = True
    station.say(Kind.REVOKE, reject=Reject(RevokeCause.NO_PERMISSION))


@on("5.3.10", HAS_NO_PERMISSION, Input.RELEASE, when=release_expected)
def absorb_release(station: Station, release: Message) -> None:
    """The participant waits for an Idle or a Taken too."""
    station.expects_release = False
    acknowledge(station, release)
    downward.tell_standing(station)


on("5.3.10", HAS_NO_PERMISSION, Input.RELEASE)(upward.forward_release)


# 6.5.5.4 P: has permission.


@on("5.4.2", HAS_PERMISSION, Input.VOICE)
def pass_voice_on(station: Station, _: None) -> None:
    station.site.forwarded = True
    if station.voice_since is None:
        station.voice_since = station.site.now


on("5.4.3", HAS_PERMISSION, Input.RELEASE)(upward.forward_release)
on("5.4.4", HAS_PERMISSION, Input.ANSWER, Input.GRANTED)(forward)
on("5.4.6", HAS_PERMISSION, Input.NEWS, when=still_talking)(forward)  # also 6.5.5.4.9


@on("5.4.5", HAS_PERMISSION, Input.NEWS, to=HAS_NO_PERMISSION)
def end_burst(station: Station, news: Message) -> None:
    station.trailing_until = station.site.now + 2 * station.site.settings.quiet
    forward(station, news)


@on("5.4.7", HAS_PERMISSION, Input.REVOKE)
def forward_revoke(station: Station, revoke: Message) -> None:
    station.finishing = True
    forward(station, revoke)


# 6.5.5.5 In any state, and 6.5.5.6 P: Releasing.


@on("5.5.2", IN_CALL, Input.ACK, when=ack_expected)
def pass_ack_on(station: Station, ack: Message) -> None:
    station.expects_acks.discard(ack.acknowledges or 0)
    upward.forward(station, ack)


@on("4.12", IN_CALL, Input.FLOW_CONTROL)
def control_flow(station: Station, message: Message) -> None:
    """Voice is handed out here, so this goes no further."""
    acknowledge(station, message)
    station.listening = message.flow is None or bool(message.flow & RESUME_MEDIA)
    station.site.audiences.clear()


@on("5.5.3", IN_CALL, Input.RELEASE_STEP_1, to=RELEASING)
def leave(station: Station, _: None) -> None:
    """Its floor or its place is given up for it."""
    site = station.site
    if station.ssrc in site.talkers or station in site.passive:
        upward.forward_release(station, Message(Kind.RELEASE, station.ssrc))
    del site.stations[station.ssrc]
    site.audiences.clear()


on("5.6.2", RELEASING, Input.RELEASE_STEP_2, to=START_STOP)(nothing_more)
