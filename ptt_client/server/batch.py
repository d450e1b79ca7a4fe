"""One system call for many recipients: Linux's `sendmmsg`, which the standard library does not offer."""

import ctypes
import errno
import socket
import struct
import sys

from ptt_client.server.routes import Address

LARGEST = 2048


class _Buffer(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("length", ctypes.c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_void_p),
        ("name_length", ctypes.c_uint32),
        ("buffers", ctypes.c_void_p),
        ("buffer_count", ctypes.c_size_t),
        ("control", ctypes.c_void_p),
        ("control_length", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("sent", ctypes.c_uint))


_SIZE = ctypes.sizeof(_Message)


def works_with(sender: object) -> bool:
    """The call needs a socket that the kernel knows."""
    return sys.platform == "linux" and isinstance(sender, socket.socket)


class BatchSender:
    """Every recipient's header points at the one payload here, so a packet is copied once for all of them."""

    def __init__(self, sender: socket.socket) -> None:
        self._socket = sender
        self._payload = ctypes.create_string_buffer(LARGEST)
        self._buffer = _Buffer(ctypes.addressof(self._payload), 0)
        self._sendmmsg = ctypes.CDLL(None, use_errno=True).sendmmsg
        self._sendmmsg.argtypes = (ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int)

    def recipient(self, address: Address, ancillary: list[tuple[int, int, bytes]]) -> tuple[bytes, object]:
        """Its header, and the memory that the header points to, which must be kept as long as it is."""
        family, host = self._socket.family, address[0].partition("%")[0]
        name = struct.pack("H", family) + address[1].to_bytes(2)
        if family == socket.AF_INET:
            name += socket.inet_pton(family, host) + bytes(8)
        else:
            name += bytes(4) + socket.inet_pton(family, host) + struct.pack("I", address[3])
        control = b"".join(
            (struct.pack("Nii", socket.CMSG_LEN(len(data)), level, kind) + data).ljust(
                socket.CMSG_SPACE(len(data)), b"\0"
            )
            for level, kind, data in ancillary
        )
        memory = ctypes.create_string_buffer(control + name)
        at = ctypes.addressof(memory)
        header = _Header(at + len(control), len(name), ctypes.addressof(self._buffer), 1, at, len(control), 0)
        return bytes(_Message(header)), memory

    def send(self, datagram: bytes, headers: "ctypes.Array[ctypes.c_char]") -> int:
        """How many were dealt with before the socket's buffer filled. One that cannot be reached is passed over."""
        ctypes.memmove(self._payload, datagram, length := min(len(datagram), LARGEST))
        self._buffer.length = length
        start, count, done = ctypes.addressof(headers), len(headers) // _SIZE, 0
        while done < count:
            sent = self._sendmmsg(self._socket.fileno(), start + done * _SIZE, count - done, 0)
            if sent < 0 and ctypes.get_errno() == errno.EAGAIN:
                break
            done += max(sent, 1)
        return done


def joined(headers: list[bytes]) -> "ctypes.Array[ctypes.c_char]":
    data = b"".join(headers)
    return ctypes.create_string_buffer(data, len(data))
