"""Notices a stream that cannot be played because of its payload type, so that someone can be told."""

from ptt_client.wire import probe, rtp

A_STREAM = 5  # packets in a row: fewer may be noise
WARNING = "payload_type"


class OtherPayloads:
    def __init__(self) -> None:
        self._stream = (0, 0)
        self._packets = 0

    def explain(self, other: rtp.OtherPayload) -> str | None:
        """Words for the user, once for each stream."""
        if other.payload_type == probe.PAYLOAD_TYPE:
            return None
        stream = (other.ssrc, other.payload_type)
        self._stream, self._packets = stream, self._packets + 1 if stream == self._stream else 1
        if self._packets != A_STREAM:
            return None
        return (
            f"a stream of payload type {other.payload_type} is ignored: voice must be Opus as type {rtp.OPUS} "
            f"(for ffmpeg, -c:a libopus -payload_type {rtp.OPUS})"
        )
