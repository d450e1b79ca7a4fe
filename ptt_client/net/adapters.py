"""The host's network adapters, as each system tells of them. They are asked for every second, for months."""

import array
import contextlib
import ctypes
import functools
import itertools
import os
import socket
import struct
import sys
import threading
import time
import uuid
from typing import NamedTuple

_UP, _POINT_TO_POINT, _RUNNING = 0x1, 0x10, 0x40
REFRESH = 1.0


class Adapter(NamedTuple):
    name: str
    addresses: tuple[str, ...]
    up: bool
    point_to_point: bool = False
    hardware: str = ""  # its address, on Windows
    other_names: tuple[str, ...] = ()  # in lower case

    def is_called(self, name: str) -> bool:
        return name == self.name or name.lower() in self.other_names


if sys.platform == "win32":
    _helper = ctypes.WinDLL("iphlpapi")

    def listed() -> list[Adapter]:
        return _Watcher.running().adapters

    def index_of(name: str) -> int:
        index = ctypes.c_ulong()
        _helper.ConvertInterfaceLuidToIndex(_luid_of(name), ctypes.byref(index))
        return index.value

    def _luid_of(name: str) -> object:
        _helper.ConvertInterfaceAliasToLuid(name, luid := ctypes.pointer(ctypes.c_uint64()))
        return luid

    def _guid_of(name: str) -> str:
        _helper.ConvertInterfaceLuidToGuid(_luid_of(name), guid := ctypes.create_string_buffer(16))
        return f"{{{uuid.UUID(bytes_le=guid.raw)}}}"

    class _Watcher:
        """Listing takes Windows tens of milliseconds, which the event loop cannot spare."""

        def __init__(self) -> None:
            self.adapters = self._list()
            threading.Thread(target=self._watch, name="adapters", daemon=True).start()

        @staticmethod
        @functools.cache
        def running() -> "_Watcher":
            return _Watcher()

        def _watch(self) -> None:
            while True:
                time.sleep(REFRESH)
                with contextlib.suppress(OSError, RuntimeError):
                    self.adapters = self._list()

        def _list(self) -> list[Adapter]:
            """A profile may name one by its GUID."""
            import psutil

            states, found = psutil.net_if_stats(), []
            for name, entries in psutil.net_if_addrs().items():
                addresses = tuple(each.address.partition("%")[0] for each in entries if each.family != psutil.AF_LINK)
                hardware = "".join(each.address for each in entries if each.family == psutil.AF_LINK)
                up = name in states and states[name].isup
                found.append(Adapter(name, addresses, up, False, hardware, (name.lower(), _guid_of(name))))
            return found

else:
    import fcntl

    import netifaces

    def listed() -> list[Adapter]:
        """Not by `netifaces.interfaces()`, which leaks 200 bytes a call."""
        found = []
        for name in dict.fromkeys([*(name for _, name in socket.if_nameindex()), *_labels()]):
            with contextlib.suppress(ValueError):  # it has just gone
                by_family, flags = netifaces.ifaddresses(name), _flags(name)
                entries = [*by_family.get(netifaces.AF_INET, ()), *by_family.get(netifaces.AF_INET6, ())]
                addresses = tuple(entry["addr"].partition("%")[0] for entry in entries if entry.get("addr"))
                up = bool(flags & _UP and flags & _RUNNING)
                found.append(Adapter(name, addresses, up, bool(flags & _POINT_TO_POINT)))
        return found

    def index_of(name: str) -> int:
        try:
            return socket.if_nametoindex(name)
        except OSError:
            return 0

    def _labels() -> list[str]:
        """Linux's second addresses, such as `eth0:1`, have names that are not in the index."""
        if sys.platform != "linux":
            return []
        size = 16 + struct.calcsize("LLHBBB0L")  # of a struct ifreq
        room = array.array("B", bytes(size * 256))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            fcntl.ioctl(probe, 0x8912, struct.pack("iP", len(room), room.buffer_info()[0]))  # SIOCGIFCONF
        names = (room[at : at + 16].tobytes().partition(b"\0")[0] for at in range(0, len(room), size))
        return [os.fsdecode(name) for name in itertools.takewhile(bool, names)]

    def _flags(name: str) -> int:
        request = 0x8913 if sys.platform == "linux" else 0xC0206911  # SIOCGIFFLAGS
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                answer = fcntl.ioctl(probe, request, struct.pack("40s", name.encode()))
            except OSError:
                return 0
        return int(struct.unpack_from("16xH", answer)[0])
