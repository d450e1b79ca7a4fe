"""Decoding with the ffmpeg program, for what libsndfile cannot read: the voice memos of phones, and videos."""

import os
import re
import shutil
import signal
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
MAX_WORDS_LENGTH = 300
# Not playlists, which would have it open other files, or the network.
_FORMATS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,loas,matroska,mov,mp3,mpeg,mpegts,ogg,w64,wav,wv"
_AU_HEADER = struct.Struct("!4sIIIII")  # the signature, the header's size, the data's, its encoding, rate and channels
_SILENCE = _AU_HEADER.pack(b".snd", _AU_HEADER.size, 1600, 3, 8000, 1) + bytes(1600)  # 0.1 s of 16-bit samples
_FATAL_SIGNALS = ("SIGILL", "SIGABRT", "SIGBUS", "SIGFPE", "SIGKILL", "SIGSEGV")


class Refused(Exception):
    """ffmpeg works, but gets no sound from this file. The message is in its own words, and may be empty."""


class Broken(Exception):
    """ffmpeg is at fault, whatever the file is like. The message is a clause that says how."""


def program() -> str | None:
    """One that may not be run, or a link that leads nowhere, also counts, so that its fault can be named."""
    on_the_path = (os.path.join(folder, "ffmpeg") for folder in os.get_exec_path() if folder)
    unusable = (name for name in on_the_path if os.path.lexists(name) and not os.path.isdir(name))
    return shutil.which("ffmpeg") or next(unusable, None)


def source_of(path: Path, part: Part) -> Source:
    """Raises Refused or Broken if it gives no sound."""
    trial = _run(_command(path, part, "level+info", "-t", "0.2"))
    channels = _channels_in(trial.stdout)
    if not channels:
        _require_working()
        if crash := _crash(trial.returncode):
            raise Broken(f"{program()} {crash} on it")
        errors = re.findall(rb"\[(?:error|fatal|panic)\] (.*)", trial.stderr)
        words = _words(b"\n".join(errors).replace(os.fsencode(f"file:{path.absolute()}: "), b""))
        if re.search(r"decoder.* not found|no decoder found", words, re.I):
            raise Broken(f"{program()} was built without its decoder ({words})")
        raise Refused(words)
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


def _run(command: list[str]) -> subprocess.CompletedProcess[bytes]:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE)
    except OSError as error:
        raise Broken(f"{command[0]} does not run ({error.strerror})") from None
    except subprocess.TimeoutExpired:
        raise Broken(f"{command[0]} gave no answer in {PATIENCE:g} s") from None


def _require_working() -> None:
    """Its status does not tell a bad file from a bad installation, so it is given a file that is known to be good."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "silence.au")).write_bytes(_SILENCE)
        trial = _run(_command(path, None, "error"))
    if not _channels_in(trial.stdout):
        ending = _crash(trial.returncode) or f"ended with status {trial.returncode} and gave no sound"
        raise Broken(f"{program()} does not run ({'; '.join(filter(None, [_words(trial.stderr), f'it {ending}']))})")


def _channels_in(output: bytes) -> int:
    """0 unless it is an AU file with some sound."""
    if len(output) < _AU_HEADER.size:
        return 0
    signature, header_size, _, _, _, channels = _AU_HEADER.unpack_from(output)
    return int(channels) if signature == b".snd" and len(output) > header_size else 0


def _crash(status: int) -> str | None:
    """A wrapper script reports a signal as 128 more than its number, and Windows reports a crash as an NTSTATUS."""
    for each in signal.Signals:
        if status == -each or (status == 128 + each and each.name in _FATAL_SIGNALS):
            return f"{'was killed' if each.name in ('SIGKILL', 'SIGTERM') else 'crashed'} with {each.name}"
    return f"crashed with {status:#x}" if status >> 28 == 0xC else None


def _words(errors: bytes) -> str:
    """Its first lines, without the addresses that it puts before them."""
    lines = (re.sub(r"^(\[.*?\] )+", "", line).strip(" .") for line in errors.decode(errors="replace").splitlines())
    return "; ".join(list(dict.fromkeys(filter(None, lines)))[:2])[:MAX_WORDS_LENGTH]


def _command(path: Path, part: Part | None, level: str, *options: str) -> list[str]:
    """To the AU format, whose header tells the channels and needs no length."""
    name = f"file:{path.absolute()}"
    if part and not part.is_all_of(path):
        name = f"subfile,,start,{part.start},end,{part.end},,:{name}"
    source = ["-protocol_whitelist", "file,subfile", "-format_whitelist", _FORMATS, "-i", name]
    sound = ["-map", "0:a:0", "-map_metadata", "-1", "-ar", str(RATE), "-c:a", "pcm_f32be", "-f", "au"]
    return [program() or "ffmpeg", "-nostdin", "-v", level, *source, *sound, *options, "-"]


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
        complaint = _words(errors.readline(MAX_WORDS_LENGTH))
        if crash := _crash(status):
            fault(f"is not sent whole, because {command[0]} {crash}")
        elif complaint or status:
            fault(f"is cut short or damaged: what cannot be decoded is left out (ffmpeg: {complaint or status})")
