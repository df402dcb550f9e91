"""Joining the window's keys with the driver's times, on a fake clock."""

import os
import sys

import pytest

from metrochoice.experiment.devices.keyboard.press import TYPED, Press
from metrochoice.experiment.devices.keyboard.timing import WAIT, Arrival, Stamps, require_real_time

F, J, SHIFT = 42, 45, 51


class Bench:
    def __init__(self):
        self.time, self.heard, self.faults = 10.0, [], []
        self.stamps = Stamps(self, lambda: self.time, self.faults.append)

    def poll(self):
        if isinstance(self.heard, Exception):
            raise self.heard
        heard, self.heard = self.heard, []
        return heard

    def at(self, time, window=(), driver=()):
        """Poll once, and return the name, the time and the source of what comes out."""
        since, self.time, self.heard = self.time, time, driver
        arrivals = [
            Arrival(
                Press({F: "f", J: "j"}.get(code, TYPED), time), since, time, (code,) * bool(code)
            )
            for code in window
        ]
        return [(one.name, one.time, one.timed_by) for one in self.stamps.merge(arrivals)]


@pytest.fixture
def bench():
    return Bench()


def test_each_key_gets_its_own_time_whichever_route_is_first(bench):
    assert bench.at(10.016, [J, F], [(SHIFT, 10.001), (F, 10.009), (J, 10.004)]) == [
        ("j", 10.004, "driver"),
        ("f", 10.009, "driver"),
    ]
    assert bench.at(10.3, driver=[(F, 10.299)]) == []
    assert bench.stamps.unsettled(10.3)
    assert not bench.stamps.unsettled(10.2985)
    assert bench.at(10.31, [F]) == [("f", 10.299, "driver")]
    assert bench.at(10.6, [J, None]) == []  # typed text keeps its place behind the key
    assert bench.at(10.62, driver=[(J, 10.599)]) == [
        ("j", 10.599, "driver"),
        (TYPED, 10.6, "window"),
    ]
    assert bench.faults == []


def test_a_stall_between_the_two_polls_keeps_the_drivers_time(bench):
    assert bench.at(12, driver=[(F, 10.5)]) == []
    bench.time = 10  # the window was last read before the stall
    assert bench.at(12.001, [F]) == [("f", 10.5, "driver")]


def test_a_key_read_twice_at_once_gives_its_first_press_the_first_time(bench):
    assert bench.at(10.5, [F, J, F], [(F, 9.95), (F, 10.1), (J, 10.2), (F, 10.4)]) == [
        ("f", 10.1, "driver"),
        ("j", 10.2, "driver"),
        ("f", 10.4, "driver"),
    ]


def test_keys_typed_elsewhere_are_no_answer_and_lend_no_time(bench):
    assert bench.at(10.1, driver=[(F, 10.1)]) == bench.at(10.25) == bench.at(10.251, [F]) == []
    assert bench.at(10.252, driver=[(F, 10.2505)]) == [("f", 10.2505, "driver")]


def test_a_silent_driver_is_waited_for_once_and_trusted_again_when_it_hears(bench):
    assert bench.at(11, [F]) == []
    assert bench.at(11.001 + WAIT) == [("f", 11, "window")]
    assert bench.at(12, [J]) == [("j", 12, "window")]
    assert bench.at(13, [J], [(J, 12.999)]) == [("j", 12.999, "driver")]
    (fault,) = bench.faults
    assert "missed a key" in fault


@pytest.mark.parametrize("stamp", [11 * 41.67, 11 / 41.67, 11.02, float("nan")])
def test_an_impossible_time_is_not_used(bench, stamp):
    assert bench.at(11, [F], [(F, stamp)]) == [("f", 11, "window")]
    (fault,) = bench.faults
    assert "wrong by" in fault


def test_a_driver_that_raises_is_dropped(bench):
    assert bench.at(11, [F], OSError("unplugged")) == [("f", 11, "window")]
    assert bench.at(12, [J]) == [("j", 12, "window")]
    assert ["unplugged" in fault for fault in bench.faults] == [True]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux rations real-time priority")
def test_psychtoolbox_is_not_started_where_its_thread_would_crash(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with pytest.raises(OSError, match="rtprio"):
        require_real_time()
    monkeypatch.setattr(os, "sched_setscheduler", lambda *_: None)
    require_real_time()
