"""From a participant to the controlling function: clauses 6.5.4.2 to 6.5.4.5."""

import dataclasses

from ptt_client.floor.on_network.non_controlling.stored import Station
from ptt_client.floor.serving import MOST_HOPS, UPSTREAM, Send, participant_type_in
from ptt_client.floor.vocabulary import Claim, Urgency
from ptt_client.wire.floor import UNKNOWN_TYPE, Kind, Message, TrackInfo


def track_of(station: Station) -> TrackInfo:
    """Our reference goes at the end, and is the user's SSRC.

    A released server reads the SSRC from the first reference instead. Ours goes alone if that would mislead it, or if
    there would be too many. The answers get back the Track Info that came, whatever went up.
    """
    terms, track = station.terms, station.track
    if track is None or terms.behind is None:
        return TrackInfo(int(terms.queueing), terms.participant_type or UNKNOWN_TYPE, (station.ssrc,))
    understood = station.site.by_last_reference or track.references[0] == station.ssrc
    below = track.references if understood and len(track.references) < MOST_HOPS else ()
    kind, neighbour = track.participant_type, station.site.stations.get(terms.behind)
    if neighbour is not None and neighbour.terms.fixed and participant_type_in(track) != terms.participant_type:
        kind = terms.participant_type or UNKNOWN_TYPE  # our own `types` holds for it, as for our members
    return TrackInfo(int(terms.queueing), kind, (*below, station.ssrc))


def claim_of(station: Station) -> Claim:
    """Only we know a member's highest priority, so it is applied here."""
    terms, request = station.terms, station.request
    return Claim(Urgency.of(request), min(request.priority or 0, terms.highest))


def tracked(station: Station, message: Message) -> Message:
    if station.terms.anonymous:  # any of these may name it
        message = dataclasses.replace(message, alias=None, aliases=None, queued_user=None, unknown=())
    return dataclasses.replace(
        message,
        ssrc=station.site.ssrc,
        user=None if message.kind is Kind.ACK else station.terms.public_name,
        priority=message.priority and min(message.priority, station.terms.highest),
        sequence=message.sequence if station.recovers else None,
        track_info=track_of(station),
    )


def forward(station: Station, message: Message) -> None:
    """While a merge is under way nobody arbitrates. The passive queue has the Requests, and Releases are kept."""
    site = station.site
    if site.held_back is None:
        site.outputs.append(Send(tracked(station, message), [UPSTREAM]))
    elif message.kind is Kind.RELEASE:
        site.held_back[station.ssrc] = tracked(station, message)


def forward_request(station: Station, request: Message) -> None:
    """6.5.4.2. A repeat keeps its place in the passive queue, unless its claim has changed."""
    site, before = station.site, claim_of(station)
    station.request = dataclasses.replace(request, duration=None)
    if claim_of(station) != before:
        site.unqueue(station)
    station.asking = station.ssrc not in site.talkers or station.finishing
    keep_passively(station)
    forward(station, station.request)


def keep_passively(station: Station) -> None:
    passive = station.site.passive
    if station.asking and station not in passive:
        passive.insert(sum(claim_of(each) >= claim_of(station) for each in passive), station)


def forward_release(station: Station, release: Message) -> None:
    """6.5.4.3."""
    station.finishing = True
    station.site.unqueue(station)
    forward(station, release)
