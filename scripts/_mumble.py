"""Just enough of a Mumble 1.3 client to hear and send voice by UDP, and a mumble-server of our own for it."""

import contextlib
import os
import shutil
import socket
import sqlite3
import ssl
import struct
import subprocess
import tempfile
import time
from pathlib import Path

from _load import OPUS, Listener
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from rig import until

PORT = 64738
VERSION, AUTHENTICATE, PING, SERVER_SYNC, USER_STATE, CRYPT_SETUP = 0, 2, 3, 5, 9, 15
PING_GAP = 5.0
SETTINGS = f"host=127.0.0.1\nport={PORT}\nusers=5000\nautobanAttempts=0\nbonjour=false\ntimeout=600\nopusthreshold=0\n"


@contextlib.contextmanager
def mumble_server(channels):
    with tempfile.TemporaryDirectory() as folder:
        ini, database = Path(folder, "ini"), Path(folder, "db")
        ini.write_text(f"{SETTINGS}database={database}\nlogfile={folder}/log\nlogdays=-1\n")
        if os.geteuid() == 0:  # it then runs as its own user
            shutil.chown(folder, "mumble-server")
        with _started(ini):
            pass  # it has made its database
        with contextlib.closing(sqlite3.connect(database)) as db, db:
            rows = [(number, f"c{number}") for number in range(1, channels)]
            db.executemany("INSERT INTO channels VALUES (1, ?, 0, ?, 1)", rows)
        with _started(ini) as pid:
            yield pid


@contextlib.contextmanager
def _started(ini):
    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", PORT)) == 0

    with subprocess.Popen(
        ["murmurd", "-fg", "-ini", ini], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        try:
            until(listening)
            time.sleep(0.5)
            yield child.pid
        finally:
            child.terminate()


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _double(block):
    return (block << 1 ^ (0x87 if block >> 127 else 0)) % (1 << 128)


class MumbleMember(Listener):
    _tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    _tls.check_hostname, _tls.verify_mode = False, ssl.CERT_NONE  # it is our own, with a certificate just made

    def __init__(self, channel, number):
        super().__init__(PORT)
        self._channel, self._unread, self._pinged_at, self._sequence = channel, b"", 0.0, 0
        self._synced = self.ready = False
        self._control = self._tls.wrap_socket(socket.create_connection(("127.0.0.1", PORT)))
        name = f"user{number}".encode()
        self._tell(VERSION, b"\x08" + _varint(0x010304))
        self._tell(AUTHENTICATE, b"\x0a" + _varint(len(name)) + name + b"\x28\x01")
        self._control.setblocking(False)

    def attend(self):
        for datagram in self.waiting():
            self.ready = True  # a ping has come back, so the server uses UDP for us
            self.voice += len(datagram) > len(OPUS)
        if time.monotonic() > self._pinged_at + PING_GAP or not self.ready:
            self._read_control()
            if self._synced and time.monotonic() > self._pinged_at + (PING_GAP if self.ready else 1):
                self._pinged_at = time.monotonic()
                self._send(b"\x20\x01")
                self._tell(PING, b"")

    def press(self):
        """There is no floor control."""

    def speak(self):
        self._sequence += 2
        self._send(b"\x80" + (0x8000 | self._sequence % 0x4000).to_bytes(2) + bytes([len(OPUS)]) + OPUS)

    def _tell(self, kind, message):
        self._control.sendall(struct.pack("!HI", kind, len(message)) + message)

    def _read_control(self):
        with contextlib.suppress(ssl.SSLWantReadError):
            while data := self._control.recv(65536):
                self._unread += b"" if self._synced else data
        at = 0
        while not self._synced and len(self._unread) >= at + 6:
            kind, length = struct.unpack_from("!HI", self._unread, at)
            if len(message := self._unread[at + 6 : at + 6 + length]) < length:
                break
            at += 6 + length
            if kind == CRYPT_SETUP:  # three fields of 16 bytes: the key, our nonce, and the server's
                self._aes = Cipher(algorithms.AES(message[2:18]), modes.ECB()).encryptor()
                self._nonce = int.from_bytes(message[20:36], "little")
            elif kind == SERVER_SYNC:
                self._synced = True
                if self._channel:
                    self._tell(USER_STATE, b"\x28" + _varint(self._channel))
        self._unread = self._unread[at:]

    def _send(self, plain):
        """OCB2-AES128, with one byte of the nonce and three of the tag in front."""

        def encrypted(block):
            return int.from_bytes(self._aes.update(block.to_bytes(16)))

        self._nonce = (self._nonce + 1) % (1 << 128)
        nonce = self._nonce.to_bytes(16, "little")
        delta, checksum, cipher = encrypted(int.from_bytes(nonce)), 0, b""
        while len(plain) > 16:
            block, plain, delta = int.from_bytes(plain[:16]), plain[16:], _double(delta)
            cipher += (encrypted(block ^ delta) ^ delta).to_bytes(16)
            checksum ^= block
        delta = _double(delta)
        pad = encrypted(len(plain) * 8 ^ delta)
        last = int.from_bytes(plain + pad.to_bytes(16)[len(plain) :])
        cipher += (last ^ pad).to_bytes(16)[: len(plain)]
        tag = encrypted(checksum ^ last ^ delta ^ _double(delta)).to_bytes(16)
        self.socket.send(nonce[:1] + tag[:3] + cipher)
