"""The recovery rules at a site, as docs/sites.md gives them. They are tried before the standard's transitions."""

from ptt_client.floor.on_network.non_controlling import downward, interface, upward
from ptt_client.floor.on_network.non_controlling.interface import HAS_NO_PERMISSION, HAS_PERMISSION, IN_CALL
from ptt_client.floor.on_network.non_controlling.stored import Input, P, Station
from ptt_client.floor.on_network.repeating import patience
from ptt_client.floor.table import Table, nothing_more
from ptt_client.wire.floor import Indicator, Kind, Message, QueueInfo

RECOVERY = Table[Station, P]()
on = RECOVERY.on


# Rule 1. The newest word counts.


def overtaken(station: Station, message: Message) -> bool:
    return station.recovers and station.newest.overtook(station.site.now, message.sequence)


def trailing(station: Station, _: None) -> bool:
    return station.site.now < station.trailing_until or (station.recovers and station in station.site.passive)


on("rule 1", IN_CALL, Input.REQUEST, Input.RELEASE, when=overtaken)(nothing_more)
on("rule 1", HAS_NO_PERMISSION, Input.VOICE, when=trailing)(nothing_more)


@on("rule 1", IN_CALL, Input.REQUEST, Input.RELEASE, final=False)
def note_sequence(station: Station, message: Message) -> None:
    station.newest.note(station.site.now, message.sequence)


@on("rule 1", HAS_NO_PERMISSION, Input.VOICE, final=False)
def space_revokes(station: Station, _: None) -> None:
    settings = station.site.settings
    station.trailing_until = station.site.now + (settings.quiet if station.recovers else settings.t8)


# Rule 7. Who has gone gives way. That is for the controlling function to do, so here it is only left out of a merge.


def recovering(station: Station, _: object) -> bool:
    return station.recovers


@on("rule 7", HAS_NO_PERMISSION, Input.GRANTED, when=recovering, final=False)
@on("rule 7", IN_CALL, Input.MERGE, Input.VOICE, Input.REQUEST, Input.QUESTION, when=recovering, final=False)
def note_presence(station: Station, _: object) -> None:
    station.present_until = station.site.now + patience(station.site.settings)


# Rule 9. While the link is in doubt, the site answers for the server, so that nobody gives up before the split.


def in_doubt(station: Station, _: Message) -> bool:
    return station.site.in_doubt and (station.recovers or station.terms.queueing) and not station.terms.receive_only


def talks_on_in_doubt(station: Station, request: Message) -> bool:
    return in_doubt(station, request) and not station.finishing


def meets_a_broadcast_in_doubt(station: Station, request: Message) -> bool:
    """One from elsewhere does not count, since the split would end it here."""
    talkers = [each for each in station.site.stations.values() if each.state is HAS_PERMISSION and not each.finishing]
    return in_doubt(station, request) and any(each.request.flags(Indicator.BROADCAST) for each in talkers)


@on("rule 9", HAS_PERMISSION, Input.REQUEST, when=talks_on_in_doubt)
def confirm_grant(station: Station, request: Message) -> None:
    interface.pass_request_on(station, request)
    bits = request.indicator or 0
    if station.site.talkers.overrider == station.ssrc:
        bits |= Indicator.DUAL_FLOOR
    if station.site.settings.talkers > 1:
        bits |= Indicator.MULTI_TALKER
    priority = upward.claim_of(station).priority
    station.say(Kind.GRANTED, subject=station.ssrc, priority=priority, indicator=int(bits) or None)


on("rule 9", HAS_NO_PERMISSION, Input.REQUEST, when=meets_a_broadcast_in_doubt)(interface.deny_receive_only)


@on("rule 9", HAS_NO_PERMISSION, Input.REQUEST, when=in_doubt)
def confirm_place(station: Station, request: Message) -> None:
    site = station.site
    site.talkers.pop(station.ssrc, None)  # its grant has not come
    interface.pass_request_on(station, request)
    place = QueueInfo(min(site.passive.index(station) + 1, 253), upward.claim_of(station).priority)
    station.say(Kind.QUEUE_POSITION_INFO, queue_info=place)


@on("rule 9", IN_CALL, Input.RELEASE, when=in_doubt)
def confirm_release(station: Station, release: Message) -> None:
    upward.forward_release(station, release)
    station.site.talkers.pop(station.ssrc, None)
    interface.acknowledge(station, release)
    downward.tell_standing(station)
