"""What the participant takes from its server: a lent SSRC, and whether the recovery rules are in use."""

from ptt_client.config.on_network import OnNetworkSettings
from ptt_client.floor.control import CallSetup
from ptt_client.floor.on_network.participant.machine import ServedFloor
from ptt_client.wire.floor import Cause, Kind, Message, QueueInfo, Reject

OWN, LENT, SERVER = 1, 2, 9


def pressed(setup):
    floor = ServedFloor(OnNetworkSettings(), "sip:a", OWN)
    floor.start(0, setup)
    floor.press(0)
    return floor


def sent_by(floor, now):
    while floor.deadline is not None and floor.deadline <= now:
        floor.advance(floor.deadline)
    return [each for each in floor.outputs() if isinstance(each, Message)]


def test_a_lent_ssrc_is_for_voice_only():
    floor = pressed(CallSetup())
    floor.receive(0, Message(Kind.GRANTED, SERVER, ack_required=True, subject=LENT))
    assert (floor.ssrc, floor.voice_ssrc) == (OWN, LENT)
    sent = sent_by(floor, 1)
    floor.let_go(1)
    sent += sent_by(floor, 1)
    assert [(each.kind, each.ssrc) for each in sent] == [
        (kind, OWN) for kind in (Kind.REQUEST, Kind.ACK, Kind.REQUEST, Kind.RELEASE)
    ]
    floor.receive(1, Message(Kind.ACK, SERVER, acknowledges=Kind.RELEASE))
    floor.receive(1, Message(Kind.IDLE, SERVER))
    assert floor.voice_ssrc == OWN


def test_a_key_that_is_held_asks_again_in_each_session_by_that_servers_rules():
    floor = pressed(CallSetup())
    floor.receive(0, Message(Kind.QUEUE_POSITION_INFO, SERVER, queue_info=QueueInfo(1, 0)))
    floor.outputs()
    floor.start(0.5, CallSetup(recovery=False))
    assert [(each.kind, each.sequence) for each in sent_by(floor, 1)] == [(Kind.REQUEST, None)]
    floor.start(1, CallSetup())
    assert [each.sequence for each in sent_by(floor, 1.1)] == [2, 3, 4]
    floor.receive(1.1, Message(Kind.DENY, SERVER, reject=Reject(Cause.ONLY_ONE_PARTICIPANT)))
    assert [each.kind for each in sent_by(floor, 2.15)] == [Kind.REQUEST]
