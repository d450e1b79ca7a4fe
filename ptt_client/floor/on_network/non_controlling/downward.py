"""From the controlling function to the participants: clauses 6.5.4.6 to 6.5.4.12, and 6.5.4.17."""

import dataclasses
import math

from ptt_client.floor.on_network.non_controlling.stored import Input, ServerInterface, Station
from ptt_client.floor.on_network.non_controlling.upward import keep_passively
from ptt_client.floor.serving import UPSTREAM, Send
from ptt_client.wire.floor import Indicator, Kind, Message, Purpose, Source

NEWS = (Kind.IDLE, Kind.TAKEN, Kind.RELEASE_MULTI_TALKER)
_ANSWERS = (Kind.DENY, Kind.QUEUE_POSITION_INFO, Kind.QUEUED_REQUESTS, Kind.ACK)


def receive(site: ServerInterface, message: Message) -> None:
    if message.track_info is not None:
        _to_one(site, message)
    elif message.kind in NEWS:
        if message.ack_required:
            ack = Message(Kind.ACK, site.ssrc, source=Source.NON_CONTROLLING_FUNCTION, acknowledges=message.kind)
            site.outputs.append(Send(ack, [UPSTREAM]))
        _to_all(site, message)


def audience_of(site: ServerInterface, talker: int) -> tuple[int, ...]:
    """6.5.4.12, and 6.5.4.13. A talker's neighbours have its voice from us, so that it crosses the link only once."""
    if talker not in site.audiences:
        if len(site.audiences) > len(site.talkers) + 1:
            site.audiences.clear()
        listeners = (each for each in site.stations.values() if each.ssrc != talker and each.listening)
        ssrcs = tuple(each.ssrc for each in listeners if site.hears(each, talker))
        site.audiences[talker] = (*ssrcs, UPSTREAM) if talker in site.stations else ssrcs
    return site.audiences[talker]


def tell_standing(station: Station) -> None:
    """The last Idle or Taken again, for one who has just come or whom the controlling function does not answer."""
    site, news = station.site, station.site.announced
    if news is None or (news.kind is Kind.TAKEN and news.holder == station.ssrc):
        news = Message(Kind.IDLE, site.ssrc)
    if station not in site.passive:  # or it would decline that place, and be told the same again, without end
        news = dataclasses.replace(news, queue=tuple(entry for entry in news.queue if entry.ssrc != station.ssrc))
    station.handle(Input.NEWS, _for(station, news))


def _to_one(site: ServerInterface, message: Message) -> None:
    track = message.track_info
    assert track is not None
    station = site.stations.get(track.references[-1]) if track.references else None
    if station is None:
        if message.kind in (Kind.GRANTED, Kind.QUEUE_POSITION_INFO):  # it has left, and its Release was lost
            site.outputs.append(Send(Message(Kind.RELEASE, site.ssrc, track_info=track), [UPSTREAM]))
    elif message.kind is Kind.GRANTED:
        _grant(site, station, message)
    elif message.kind is Kind.REVOKE:
        station.handle(Input.REVOKE, _for(station, message))
    elif message.kind in NEWS:
        if message.kind is not Kind.IDLE or message.flags(Indicator.DUAL_FLOOR) or site.talkers.overrider is None:
            _note(site, message)
        station.handle(Input.NEWS, _for(station, message))
    elif message.kind in _ANSWERS:
        if message.kind is Kind.DENY or message.purpose == Purpose.CANCEL_NOTIFICATION:
            site.unqueue(station)
        elif message.kind is Kind.QUEUE_POSITION_INFO:  # an Idle that crossed its Request may have emptied the queue
            keep_passively(station)
        station.handle(Input.ANSWER, _for(station, message))


def _for(station: Station, message: Message) -> Message:
    """Without our reference."""
    return station.site.as_our_own(message if station.recovers else _plain(message), track_info=station.track)


def _plain(message: Message) -> Message:
    """Without what only the recovery rules put in."""
    return dataclasses.replace(message, queue=(), queue_size=None)


def _grant(site: ServerInterface, station: Station, granted: Message) -> None:
    """6.5.4.6. The others are told once, however often the grant is repeated."""
    news = station.ssrc not in site.talkers
    if station.asking:  # perhaps after a Release that was lost, or whose Idle was
        station.voice_since, station.finishing = None, False
    site.unqueue(station)
    _order_as(site, granted)
    station.handle(Input.GRANTED, _for(station, granted))
    if news:
        private = station.terms.anonymous
        taken = Message(
            Kind.TAKEN,
            site.ssrc,
            granted_party=None if private else station.terms.user,
            alias=None if private else station.request.alias,
            may_request=int(not granted.flags(Indicator.BROADCAST)),
            subject=station.ssrc,
            location=station.request.location,
            indicator=granted.indicator,
            queue=granted.queue,
            queue_size=granted.queue_size,
        )
        _to_all(site, taken)


def _note(site: ServerInterface, news: Message) -> None:
    before = site.talkers.overrider
    if news.kind is Kind.TAKEN:
        site.talkers.see_taken(news, UPSTREAM, math.inf)
        _order_as(site, news)
    elif news.kind is Kind.IDLE:
        site.talkers.see_idle(news)
    else:
        site.talkers.pop(news.holder, None)
    if site.talkers.overrider is not None or before is not None or not site.talkers:
        site.audiences.clear()


def _order_as(site: ServerInterface, message: Message) -> None:
    """The order that users have been told is the one that they keep."""
    places = {entry.ssrc: place for place, entry in enumerate(message.queue)}
    site.passive.sort(key=lambda station: places.get(station.ssrc, len(places)))


def _to_all(site: ServerInterface, news: Message) -> None:
    """6.5.4.8, 6.5.4.9 and 6.5.4.17. One message for each kind of listener, which asks for no Ack."""
    overrider = site.talkers.overrider
    ends_override = news.kind is Kind.IDLE and news.flags(Indicator.DUAL_FLOOR) and overrider is not None
    listeners = [each for each in site.stations.values() if not ends_override or site.hears(each, overrider or 0)]
    _note(site, news)
    if news.kind is Kind.TAKEN:
        listeners = [each for each in listeners if site.hears(each, news.holder)]
        if overrider is None and site.talkers.overrider is not None:
            _turn_away_from_the_overridden(site, news)
    elif not site.talkers and news.kind is Kind.IDLE:
        site.passive.clear()
    news = dataclasses.replace(news, ack_required=False, sequence=None)
    repeat = news.kind is Kind.TAKEN and site.announced is not None and _plain(news) == _plain(site.announced)
    if news.kind is Kind.TAKEN or not site.talkers:
        site.announced = news if news.kind is Kind.TAKEN else None
    _tell(site, [each for each in listeners if each.recovers], news)
    if not repeat:
        _tell(site, [each for each in listeners if not each.recovers], _plain(news))


def _turn_away_from_the_overridden(site: ServerInterface, taken: Message) -> None:
    deaf = [each for each in site.stations.values() if not all(site.hears(each, talker) for talker in site.talkers)]
    idle = Message(Kind.IDLE, site.ssrc, indicator=(taken.indicator or 0) & ~Indicator.DUAL_FLOOR.value or None)
    _tell(site, [each for each in deaf if site.hears(each, taken.holder)], idle)


def _tell(site: ServerInterface, stations: list[Station], news: Message) -> None:
    if stations:
        news = dataclasses.replace(news, ssrc=site.ssrc, sequence=site.number())
    for station in stations:
        station.handle(Input.NEWS, news)
