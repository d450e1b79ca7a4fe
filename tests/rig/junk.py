"""Packets from random SSRCs: noise, well-formed voice, floor messages and reports, would-be SRTP, and joins."""

from ptt_client.wire import Stream, floor, rtcp, rtp, session, srtp


def junk(chance):
    while True:
        ssrc, noise = chance.getrandbits(32), chance.randbytes(chance.randrange(1, 160))
        user, stream = f"sip:{ssrc}@junk.invalid", chance.choice(list(Stream))
        yield stream, noise
        yield stream, b"\x80" + noise.ljust(60) + srtp.MAGIC
        yield Stream.VOICE, rtp.encode(rtp.Packet(ssrc, ssrc % 65536, ssrc, b"\x78" + noise))
        yield (
            Stream.FLOOR,
            floor.encode(floor.Message(chance.choice(list(floor.Kind)), ssrc, user=user, indicator=ssrc >> 16)),
        )
        yield Stream.REPORTS, rtcp.encode(rtcp.Report(ssrc, user))
        if ssrc % 4 == 0:
            nonce = noise.ljust(16)[:16]
            said = [session.Hello(nonce, ""), session.Join(nonce, noise, 1, nonce, "", user), session.Sealed(noise)]
            yield Stream.FLOOR, session.encode(ssrc, chance.choice(said))
