"""What a whole radio puts on the wire, after what its server has told it. In the simulated world."""

import asyncio
import dataclasses

import pytest
from rig.sound import words

from ptt_client.floor.on_network.server import messages
from ptt_client.wire import Stream, session
from ptt_client.wire import floor as wire
from ptt_client.wire.floor import Kind

LENT = 4242


def sent_by(world, radio):
    sent = []
    world.network.taps.append(lambda each: each.source[0] == radio.host.address and sent.append(each.data))
    return sent


async def test_a_lent_ssrc_is_in_the_radios_voice_and_in_nothing_else(world, monkeypatch):
    granted = messages.granted
    monkeypatch.setattr(messages, "granted", lambda seat: dataclasses.replace(granted(seat), subject=LENT))
    server = await world.server(talk_alone=True)
    alpha = await world.radio("alpha", server="base")
    own, sent = (await server.expect("joined"))["ssrc"], sent_by(world, alpha)
    alpha.microphone.speak(words([1, 2, 3]))
    alpha.press()
    await asyncio.sleep(8)
    alpha.release()
    await asyncio.sleep(0.5)
    headers = {
        (stream := session.stream_of(data), int.from_bytes(data[8:12] if stream is Stream.VOICE else data[4:8]))
        for data in sent
    }
    assert headers == {(Stream.VOICE, LENT), (Stream.REPORTS, own), (Stream.FLOOR, own)}


@pytest.mark.parametrize("recovery", [False, True])
async def test_a_radio_repeats_its_request_only_to_a_server_with_recovery(world, recovery):
    await world.server(recovery=recovery)
    radios = [await world.radio(name, server="base") for name in ("talker", "waiter")]
    sent = [sent_by(world, radio) for radio in radios]
    for radio in radios:
        radio.press()
        await asyncio.sleep(2.5)
    for datagrams in sent:
        floor = [data for data in datagrams if session.stream_of(data) is Stream.FLOOR]
        requests = [each for data in floor for each in wire.decode(data) if each.kind is Kind.REQUEST]
        assert len(requests) >= 3 if recovery else [each.sequence for each in requests] == [None]
    assert [radio.status().state for radio in radios] == ["has_permission", "queued"]
