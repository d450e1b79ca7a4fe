import pytest

from ptt_client.wire import Malformed, floor, gateway_status, session
from ptt_client.wire.gateway_status import GatewayStatus


@pytest.mark.parametrize("status", [GatewayStatus(), GatewayStatus(True, True, True, 7, (1, 0xFFFFFFFF))])
def test_a_status_comes_back_as_sent_and_is_a_beacon_only_from_the_one_that_serves(status):
    datagram = gateway_status.encode(9, status)
    assert gateway_status.decode(datagram) == (9, status) and floor.decode(datagram) == []
    assert (session.is_session(datagram) and session.decode(datagram) == (9, session.Beacon())) == status.serving


def test_a_released_beacon_has_no_status_and_other_packets_are_none_of_ours():
    assert gateway_status.decode(session.encode(9, session.Beacon())) == (9, None)
    assert gateway_status.decode(floor.encode(floor.Message(floor.Kind.RELEASE, 9))) is None
    with pytest.raises(Malformed):
        gateway_status.decode(b"\x80\xcc\x00\x02\x00\x00\x00\x09PTTG")
