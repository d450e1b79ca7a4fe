"""What a gateway has to say, and no radio would.

A server may refuse a radio that waits behind another radio. Its Deny then comes from the gateway, not from the talker,
and has a Source field. To a talker, such a Deny may say that it has reached the server's talk limit. And a server with
room for several talkers may offer a radio its turn while a remote talker goes on. That Granted has the multi-talker
bit, and the group goes on hearing its sender until the turn is taken.
"""

from ptt_client.floor.off_network import standard
from ptt_client.floor.off_network.inputs import LISTENING, Input, Timer, Voice
from ptt_client.floor.off_network.memory import remember
from ptt_client.floor.off_network.participant import Participant
from ptt_client.floor.off_network.recovery.asking import accept_denial
from ptt_client.floor.off_network.recovery.following import follow
from ptt_client.floor.off_network.recovery.judgement import offered_to_us, talking
from ptt_client.floor.table import Table, nothing_more
from ptt_client.floor.vocabulary import Loss, State
from ptt_client.wire.floor import Cause, Indicator, Message, Reject, Source

TIME_LIMIT = Reject(Cause.OTHER, Loss.TIME_LIMIT.in_words)

RULE = Table[Participant, State]()
on = RULE.on


def from_the_server(p: Participant, denial: Message) -> bool:
    return denial.source == Source.CONTROLLING_FUNCTION


def at_the_servers_limit(p: Participant, denial: Message) -> bool:
    return from_the_server(p, denial) and denial.reject == TIME_LIMIT


def talks_on(p: Participant, granted: Message) -> bool:
    return granted.flags(Indicator.MULTI_TALKER) and granted.ssrc == p.current and talking(p, granted.ssrc)


def repeats_offer_and_talks_on(p: Participant, granted: Message) -> bool:
    return offered_to_us(p) and granted.flags(Indicator.MULTI_TALKER) and granted.ssrc == p.memory.talks_on


def from_granter_that_talks_on(p: Participant, voice: Voice) -> bool:
    return offered_to_us(p) and voice.ssrc == p.memory.talks_on == p.current


@on("rule 4", (State.PENDING_REQUEST, State.QUEUED), Input.DENY, when=from_the_server, to=State.HAS_NO_PERMISSION)
def accept_refusal(p: Participant, denial: Message) -> None:
    """The Release takes us out of the talker's queue."""
    accept_denial(p, denial)
    if denial.ssrc != p.current:
        standard.release(p, None)


@on("rule 4", State.HAS_PERMISSION, Input.DENY, when=at_the_servers_limit)
def stop_as_at_our_own_limit(p: Participant, _: Message) -> None:
    p.start(Timer.T207, 0)


on("rule 1", LISTENING, Input.GRANTED_TO_OTHER, when=talks_on)(nothing_more)


@on("rule 1", State.QUEUED, Input.GRANTED_TO_ME, when=repeats_offer_and_talks_on)
def keep_playing(p: Participant, granted: Message) -> None:
    p.queue.adopt(granted.queue, p.ssrc)
    remember(p.memory.trailing_until, granted.ssrc, p.now + p.settings.quiet)  # for when we take the turn


@on("rule 1", State.QUEUED, Input.GRANTED_TO_ME, final=False)
def note_whether_it_talks_on(p: Participant, granted: Message) -> None:
    p.memory.talks_on = granted.ssrc if granted.flags(Indicator.MULTI_TALKER) else None


@on("rule 1", State.QUEUED, Input.VOICE, when=from_granter_that_talks_on)
def play_and_keep_offer(p: Participant, voice: Voice) -> None:
    follow(p, voice.ssrc)
    p.render(voice.ssrc)
