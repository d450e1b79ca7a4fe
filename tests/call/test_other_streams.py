"""Living with other people's senders and players."""

from rig import until

from ptt_client.wire import Stream, probe, rtcp, rtp


def test_a_stream_of_another_payload_type_is_named_once_and_a_doctors_probes_never(group):
    wire, listener, monitor = group.wire(), group.bot("alpha"), group.start("monitor", "--json")
    monitor.expect("log")
    for number in range(20):
        wire.send(Stream.VOICE, probe.encode(Stream.VOICE, probe.Probe(1, number, "doctor", ())))
    for number in range(20):
        wire.send(Stream.VOICE, b"\x80\x61" + rtp.encode(rtp.Packet(2, number, number * 960, b"\x78\x01"))[2:])
    wire.send(Stream.REPORTS, rtcp.encode(rtcp.Report(2, "last")))
    for each in (listener, monitor):
        until(lambda each=each: each.all("warning") and each.all("joined", ssrc=2))
        (warning,) = each.all("warning")
        assert warning["code"] == "payload_type" and "type 97" in warning["message"]
