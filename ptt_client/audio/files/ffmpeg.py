"""Decoding with the ffmpeg program, for what libsndfile cannot read: the voice memos of phones, and videos."""

import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ptt_client.audio.files.parts import Part
from ptt_client.audio.files.source import Fault, Source
from ptt_client.voice.pcm import RATE, Floats

PATIENCE = 30.0
# Not playlists, which would have it open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,loas,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
_AU_HEADER = struct.Struct("!4sIIIII")  # the signature, the header's size, the data's, its encoding, rate and channels


def is_installed() -> bool:
    return shutil.which("ffmpeg") is not None


def source_of(path: Path, part: Part) -> Source | None:
    """None if it gives no sound."""
    try:
        trial = subprocess.run(_command(path, part, "info", "-t", "0.2"), capture_output=True, timeout=PATIENCE)
        _, header_size, _, _, _, channels = _AU_HEADER.unpack_from(trial.stdout)
    except (OSError, subprocess.TimeoutExpired, struct.error):
        return None
    if len(trial.stdout) <= header_size:
        return None
    length = re.search(rb"Duration: (\d+):(\d+):([\d.]+)", trial.stderr)
    seconds = int(length[1]) * 3600 + int(length[2]) * 60 + float(length[3]) if length else None
    if b"Audio: amr" in trial.stderr:  # it takes the frames of a pause for errors, and would close the pause up
        command = _command(path, part, "fatal", "-af", "aresample=async=1:min_hard_comp=0.01", "-max_error_rate", "1")
    else:
        command = _command(path, part, "error")
    tracks = len(re.findall(rb"Stream #0:\d+\S*: Audio", trial.stderr.partition(b"Stream mapping")[0]))

    def blocks(fault: Fault) -> Iterator[Floats]:
        if tracks > 1:
            fault(f"has {tracks} sound tracks, and only the first is sent. For the next: ffmpeg -i FILE -map a:1 a.wav")
        return _blocks(command, channels, fault)

    return Source(RATE, channels, seconds, blocks)


def _command(path: Path, part: Part, level: str, *options: str) -> list[str]:
    """To the AU format, whose header tells the channels and needs no length."""
    name = f"file:{path.absolute()}"
    if not part.is_all_of(path):
        name = f"subfile,,start,{part.start},end,{part.end},,:{name}"
    source = ["-protocol_whitelist", "file,subfile", "-format_whitelist", _FORMATS, "-i", name]
    sound = ["-map", "0:a:0", "-map_metadata", "-1", "-ar", str(RATE), "-c:a", "pcm_f32be", "-f", "au"]
    return [shutil.which("ffmpeg") or "ffmpeg", "-nostdin", "-v", level, *source, *sound, *options, "-"]


def _blocks(command: list[str], channels: int, fault: Fault) -> Iterator[Floats]:
    with (
        tempfile.TemporaryFile() as errors,  # a pipe that nobody read would stall it
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, start_new_session=True) as child,
    ):
        assert child.stdout is not None
        try:
            header = child.stdout.read(_AU_HEADER.size)
            child.stdout.read(max(int.from_bytes(header[4:8]) - len(header), 0))
            while count := len(data := child.stdout.read(RATE // 10 * 4 * channels)) // (4 * channels):
                yield np.frombuffer(data, ">f4", count * channels).astype(np.float32).reshape(count, channels)
            status = child.wait()
        finally:
            child.kill()
        errors.seek(0)
        complaint = re.sub(r"^\[.*?\] ", "", errors.readline(200).decode(errors="replace")).strip()
        if complaint or status:
            fault(f"is cut short or damaged: what cannot be decoded is left out (ffmpeg: {complaint or status})")
