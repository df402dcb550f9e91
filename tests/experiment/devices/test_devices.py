"""Serial lines and button boxes, on real pseudo-terminals."""

import os
import sys
import time
from contextlib import suppress
from itertools import cycle
from unittest.mock import Mock

import pytest

from metrochoice.config import InputError, load_study
from metrochoice.config.schema.devices import Devices
from metrochoice.experiment.devices import buttons as button_box
from metrochoice.experiment.devices.lab import open_lab
from metrochoice.experiment.devices.markers import MarkerSender
from metrochoice.experiment.stage import Stopped
from tests.experiment.test_sessions import sit
from tests.helpers import info_of
from tests.serial_port import far_end
from tests.xserver import wait_for


@pytest.fixture
def port(tmp_path):
    with far_end(tmp_path / "port") as end:
        yield end


@pytest.mark.parametrize(("pulse", "right"), [(0.01, [20, 0, 60, 0]), (0, [20, 60])])
def test_a_pulse_ends_on_time_or_before_the_next(port, pulse, right):
    now, spec = [0.0], Devices(markers={"port": port.name, "pulse": pulse})
    with open_lab(spec, lambda: now[0], pytest.fail) as lab:
        assert [lab.markers.send(event, 0) for event in ("pair", "", "answer")] == [20, None, 60]
        now[0] = 0.009
        lab.markers.tick()
        assert wait_for(lambda: 60 in port.read() and port.received, "the bytes")[-1] == 60
        now[0] = 0.011
        lab.markers.tick()
        wait_for(lambda: port.read() == right, "the end of the pulse", 10)


def test_a_port_that_nobody_reads_does_not_block_and_an_unwritable_list_waits(port, tmp_path):
    faults = []
    with open_lab(Devices(markers={"port": port.name}), time.monotonic, faults.append) as lab:
        stuffing = os.open(port.name, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
        for _ in range(5):
            time.sleep(0.02)
            with suppress(BlockingIOError):
                while True:
                    os.write(stuffing, bytes(64))
        os.close(stuffing)
        assert lab.markers.send("pair", 1) is None
        lab.markers.save(tmp_path / "gone", 1)
        lab.markers.save(tmp_path, 1)
    assert ["takes no more" in faults[0], "could not always be written" in faults[1]] == [True] * 2
    assert (tmp_path / "markers.csv").read_text(encoding="utf-8").endswith(f",{port.name}\n")


@pytest.mark.parametrize(("continuous", "right"), [(False, "fffjf"), (True, "fjf")])
def test_buttons_and_markers_share_a_port(port, continuous, right):
    buttons = {"port": port.name, "bytes": {1: "f", 2: "j", 9: "x"}, "continuous": continuous}
    spec, names = Devices(markers={"port": port.name}, buttons=buttons), []
    with open_lab(spec, time.monotonic, pytest.fail) as lab:
        port.write(bytes([0, 1, 1, 1, 0, 2, 1, 0, 9]))
        wait_for(lambda: names.extend(p.name for p in lab.buttons.poll()) or "x" in names, "them")
        lab.markers.send("menu", 0)
        assert ("".join(names), wait_for(port.read, "the marker")) == (f"{right}x", [30])


def test_a_shared_port_that_is_plugged_in_again_serves_both(port):
    buttons, faults = {"port": port.name, "bytes": {1: "f"}}, []
    spec = Devices(markers={"port": port.name}, buttons=buttons)
    with open_lab(spec, time.monotonic, faults.append) as lab:
        port.unplug()
        assert lab.markers.send("pair", 0) is None
        wait_for(lambda: len(faults) == 2, "both failures")
        port.plug_in()
        wait_for(lambda: port.write(b"\1") or lab.buttons.poll(), "a press")
        lab.markers.reconnect()
        assert (lab.markers.send("pair", 0), wait_for(port.read, "the marker")) == (20, [20])
    assert len(faults) == 2


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ({"markers": {"baud": 9600}}, "name an LSL stream"),
        ({"markers": {"lsl": True}}, "the stream's name"),
        ({"markers": {"port": "COM3", "codes": {"pair": 256}}}, "codes > pair: .* 255"),
        ({"buttons": {"port": "COM3"}}, "which key each button"),
        ({"buttons": {"port": "COM3", "characters": {"49": "f"}}}, "under bytes"),
        ({"buttons": {"port": "COM3", "bytes": {1: "ff"}}}, "not a key's name"),
        ({"photodiode": {"corner": "middle"}}, "bottom_right"),
        ({"markers": {"port": "absent"}}, "port: 'absent' cannot be opened.* ports are"),
        ({"markers": {"lsl": "x"}}, r"metrochoice\[lsl\]"),
    ],
)
def test_bad_devices_are_refused_with_their_line(study, monkeypatch, devices, words):
    def start():
        loaded = load_study(study(devices=devices))
        with loaded.located(), open_lab(loaded.spec.devices, time.monotonic, pytest.fail):
            pass

    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match=rf"line \d+: devices.*{words}"):
        start()


def test_a_session_resumes_on_another_port(study):
    with pytest.raises(Stopped):
        sit(study(devices={"markers": {"port": "COM3"}}), at=3, error=Stopped)
    folder = sit(study(devices={"markers": {"port": "COM4"}}), resume=True)
    assert info_of(folder)["status"] == "complete"


def test_a_line_that_stays_broken_is_reported_once_for_each_break():
    line, faults = Mock(), []
    line.name = "COM3"
    sender = MarkerSender([line], {"pair": 20}, time.monotonic, faults.append)
    for error in (OSError, OSError, OSError, None, OSError, OSError):
        line.send.side_effect = error
        sender.reconnect()
        assert sender.send("pair", 0) == (None if error else 20)
    assert len(faults) == 2


@pytest.mark.parametrize(("between", "faults"), [(OSError, 1), (b"", 1), (b"\1", 10)])
def test_a_box_that_opens_but_keeps_failing_does_not_flood_the_log(monkeypatch, between, faults):
    monkeypatch.setattr(button_box, "_RETRY", 0.001)
    port, told = Mock(), []
    port.serial.read.side_effect = cycle([OSError, between])
    spec = Devices(buttons={"port": "COM3", "bytes": {1: "f"}}).buttons
    box = button_box.ButtonBox(port, spec, time.monotonic, told.append)
    wait_for(lambda: port.reconnect.call_count > 30, "many failures")
    box.close()
    assert len(told) == faults
