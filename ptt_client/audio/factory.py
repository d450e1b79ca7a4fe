"""From the `input` and `output` settings to a microphone and a speaker."""

from ptt_client.audio.card import CardMicrophone, CardSpeaker
from ptt_client.audio.endpoints import Microphone, Speaker
from ptt_client.audio.files.reading import Warn, clip_from, read_frames
from ptt_client.audio.files.writing import require_not_output
from ptt_client.audio.pipes import is_pipe, listen_to_pipe
from ptt_client.audio.streams import PacedMicrophone, StreamSpeaker
from ptt_client.config.devices import is_sound_file
from ptt_client.config.files import user_path
from ptt_client.config.profile import Profile
from ptt_client.errors import UsageError
from ptt_client.runtime.event_hub import Trouble


def microphone_for(profile: Profile, trouble: Trouble, warn: Warn) -> Microphone:
    """`warn` is told what is wrong with a file or a pipe, on any thread."""
    spec = profile.input or "none"
    if spec.lower() == "none" or profile.listen_only:
        if profile.vox and not profile.listen_only:
            raise UsageError("voice activation needs something to listen to: add --input default")
        return Microphone()
    if is_pipe(spec):
        return PacedMicrophone(listen_to_pipe(spec, profile.pcm_rate, warn))
    if is_sound_file(spec):
        require_not_output(user_path(spec), profile.output)
        read_frames(user_path(spec), profile.input_channel)  # what is wrong with it is told now
        frames = clip_from(user_path(spec), warn, profile.input_channel)
        return PacedMicrophone(frames, recording=True) if profile.vox else Microphone(frames)
    return CardMicrophone(profile, trouble)


def speaker_for(profile: Profile, trouble: Trouble) -> Speaker:
    spec = profile.output or "none"
    if spec.lower() == "none":
        return Speaker()
    if not is_card(spec):
        return StreamSpeaker(spec, profile.pcm_rate, trouble)
    return CardSpeaker(spec, profile.speaker_block, trouble, insist=not profile.wait_for_card)


def is_card(spec: str | None) -> bool:
    return spec is not None and spec.lower() != "none" and not is_pipe(spec) and not is_sound_file(spec)
