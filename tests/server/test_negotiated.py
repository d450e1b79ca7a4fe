"""What a whole radio puts on the wire, after what its server has told it. In the simulated world."""

import asyncio
import dataclasses

from rig.sound import words

from ptt_client.floor.on_network.server import messages
from ptt_client.wire import Stream, session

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
