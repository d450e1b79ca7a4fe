"""Which cards the system takes for its defaults just now. PortAudio asks Windows and macOS only when it starts.

On Linux the sound server moves a stream by itself.
"""

import ctypes
import functools
import sys

if sys.platform == "win32":

    def current() -> object:
        """The old wave API always lists the default first. Its capabilities begin with the card's name."""
        winmm, answers = ctypes.windll.winmm, []
        for ask in (winmm.waveInGetDevCapsW, winmm.waveOutGetDevCapsW):
            capabilities = ctypes.create_string_buffer(84)
            ask(ctypes.c_size_t(0), capabilities, len(capabilities))
            answers.append(capabilities.raw[8:72])
        return answers

elif sys.platform == "darwin":
    _SYSTEM_OBJECT = 1

    @functools.cache
    def _core_audio() -> ctypes.CDLL:
        return ctypes.CDLL("/System/Library/Frameworks/CoreAudio.framework/CoreAudio")

    def current() -> object:
        answers = []
        for selector in (b"dIn ", b"dOut"):
            address = (ctypes.c_uint32 * 3)(int.from_bytes(selector), int.from_bytes(b"glob"), 0)
            size, device = ctypes.c_uint32(4), ctypes.c_uint32()
            ask = _core_audio().AudioObjectGetPropertyData
            ask(_SYSTEM_OBJECT, address, 0, None, ctypes.byref(size), ctypes.byref(device))
            answers.append(device.value)
        return answers

else:

    def current() -> object:
        return None
