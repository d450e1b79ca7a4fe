"""Mock radio adapters: a serial port, and a CM108 made from its register map.

An adapter's wires are a few bytes in a file, so that `ptt` and the mock radio can be different processes. `install`
puts it under pyserial or hidapi in this process, and `adapter.ptt` is a command that does so and then runs `ptt`.
"""

import fcntl
import json
import mmap
import os
import pty
import select
import struct
import sys
import termios
from pathlib import Path

# When each kind of serial interface keys its transmitter.
INTERFACES = {
    "rts": lambda dtr, rts: rts,
    "dtr": lambda dtr, rts: dtr,
    "either": lambda dtr, rts: dtr or rts,  # the two are joined by diodes
    "aioc": lambda dtr, rts: dtr and not rts,
    "low rts": lambda dtr, rts: not rts,
}
CM108, CM106, AIOC = (0x0D8C, 0x000C), (0x0D8C, 0x0102), (0x1209, 0x7388)
_CFLAG = 2
_REPORT_AT = 8  # where among the wires a report lands that is written to the CM108's device file


class _Wire:
    def __init__(self, place):
        self._place = place

    def __get__(self, adapter, _):
        return adapter.wires[self._place]

    def __set__(self, adapter, value):
        adapter.wires[self._place] = int(value) % 256


class _Adapter:
    carrier, unplugged, dtr, rts = map(_Wire, range(4))
    gpio = _Wire(_REPORT_AT + 2)
    keyings = _Wire(5)  # how often the program has keyed it, however briefly

    def __init__(self, folder, **arguments):
        path = Path(folder, "wires")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(bytes(16))
        with path.open("r+b") as file:
            self.wires = mmap.mmap(file.fileno(), 0)
        self.ptt = [sys.executable, __file__, type(self).__name__, json.dumps({"folder": str(folder), **arguments})]

    def _drive(self, **wires):
        before = self._keys()
        for name, value in wires.items():
            setattr(self, name, value)
        self.keyings += self._keys() and not before

    def unplug(self):
        self.unplugged, self.dtr, self.rts, self.gpio = True, 0, 0, 0

    def plug_in(self):
        self.unplugged = False

    @property
    def keyed(self):
        return self._keys()


class SerialAdapter(_Adapter):
    """A pseudo-terminal has no modem lines, so their ioctls are answered here. The carrier pulls DCD low.

    As on Linux, opening the port raises DTR and RTS, and the last close lowers them if HUPCL is set.
    """

    def __init__(self, folder, interface="rts", port=None):
        if port is None:
            self._master, slave = pty.openpty()
            port, modes = os.ttyname(slave), termios.tcgetattr(slave)
            modes[_CFLAG] |= termios.HUPCL
            termios.tcsetattr(slave, termios.TCSANOW, modes)
            os.close(slave)
        super().__init__(folder, interface=interface, port=port)
        self._port, self._interface = port, INTERFACES[interface]
        self.settings = {"handset": port, "handset_button": "!dcd", "handset_keying": "rts"}

    def _keys(self):
        return bool(self._interface(self.dtr, self.rts))

    @property
    def keyed(self):
        watch = select.poll()
        watch.register(self._master, select.POLLHUP)
        if watch.poll(0) and termios.tcgetattr(self._master)[_CFLAG] & termios.HUPCL:
            return bool(self._interface(False, False))
        return self._keys()

    def install(self, patch=setattr):
        real_open, real_ioctl = os.open, fcntl.ioctl

        def open_port(path, *arguments, **options):
            if path == self._port:
                if self.unplugged:
                    raise FileNotFoundError(2, "No such file or directory")
                self._drive(dtr=True, rts=True)
            return real_open(path, *arguments, **options)

        def ioctl(descriptor, request, *rest):
            if request not in (termios.TIOCMGET, termios.TIOCMBIS, termios.TIOCMBIC):
                return real_ioctl(descriptor, request, *rest)
            if self.unplugged:
                raise OSError(5, "Input/output error")
            if request != termios.TIOCMGET:
                line = {termios.TIOCM_DTR: "dtr", termios.TIOCM_RTS: "rts"}[struct.unpack("I", rest[0])[0]]
                self._drive(**{line: request == termios.TIOCMBIS})
            return struct.pack("I", 0 if self.carrier else termios.TIOCM_CD)

        patch(os, "open", open_port)
        patch(fcntl, "ioctl", ioctl)


class Cm108Adapter(_Adapter):
    """The carrier is on the volume-down button, and GPIO 3 keys. The pins keep their levels when the program ends.

    In: IR0 has the buttons, and is sent when it changes. Out: OR0 picks GPIO mode, OR1 has the levels, OR2 the outputs.
    `devices` are the USB ids of /dev/hidraw0 and on. Whichever is opened acts as this adapter.
    """

    def __init__(self, folder, devices=(CM108,)):
        super().__init__(folder, devices=devices)
        self._folder = folder
        self.settings = {"handset": "cm108", "handset_button": "volume-down", "handset_keying": "gpio3"}
        self._devices = {f"/dev/hidraw{number}".encode(): ids for number, ids in enumerate(devices)}
        self.opened, self.reports, self._reported = None, [], 0

    def _keys(self):
        return bool(self.gpio & 0b100)

    def install(self, patch=setattr):
        import hidraw

        from ptt_client.controls import claim

        patch(claim, "NAMESPACE", str(self._folder))  # every mock calls itself /dev/hidraw0
        real_open = os.open

        def open_device(path, *arguments, **options):
            if not isinstance(path, str) or os.fsencode(path) not in self._devices:
                return real_open(path, *arguments, **options)
            descriptor = real_open(Path(self._folder, "wires"), os.O_WRONLY)
            os.lseek(descriptor, _REPORT_AT, os.SEEK_SET)
            return descriptor

        patch(os, "open", open_device)
        patch(hidraw, "enumerate", self._enumerate)
        patch(hidraw, "device", lambda: self)

    def _enumerate(self, vendor=0, product=0):
        return [
            {"path": path, "vendor_id": its_vendor, "product_id": its_product}
            for path, (its_vendor, its_product) in self._devices.items()
            if vendor in (0, its_vendor) and product in (0, its_product) and not self.unplugged
        ]

    def open_path(self, path):
        if self.unplugged or os.path.realpath(path) not in self._devices:
            raise OSError("open failed")
        self.opened, self._reported = os.path.realpath(path).decode(), self.carrier

    def get_input_report(self, number, size):
        return [number, self.carrier << 1, self.gpio, 0, 0][:size]

    def read(self, size):
        if self.unplugged:
            raise OSError("read error")
        if self._reported != (carrier := self.carrier):
            self._reported = carrier
            self.reports.append([carrier << 1, self.gpio, 0, 0])
        return self.reports.pop(0)[:size] if self.reports else []

    def write(self, report):
        number, mode, levels, outputs, _ = report
        assert (number, mode, outputs) == (0, 0, 0b100)
        if self.unplugged:
            return -1
        self._drive(gpio=levels & outputs)
        return len(report)

    def set_nonblocking(self, on):
        assert on

    def close(self):
        pass


if __name__ == "__main__":
    import runpy

    sys.path[0] = os.getcwd()  # as for `python -m ptt_client`
    globals()[sys.argv.pop(1)](**json.loads(sys.argv.pop(1))).install()
    runpy.run_module("ptt_client", run_name="__main__")
