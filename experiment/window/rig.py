"""A check of the display, the keys and the devices, with what to fix."""

import statistics
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

from metrochoice.config.errors import listed
from metrochoice.config.schema.blocks import MenuBlock
from metrochoice.config.study import Study
from metrochoice.experiment.stage import Notice, Paused, Stopped
from metrochoice.experiment.window.display import Display
from metrochoice.experiment.window.loading import for_this_keyboard
from metrochoice.experiment.window.opening import open_display, require_display
from metrochoice.experiment.window.painter import Painter
from metrochoice.experiment.window.window_stage import WindowStage

_SETTLE = 0.15
_AGREEMENT = 0.01  # the window is read every millisecond here, so the two should all but agree
_MISSES_IN_A_ROW = 2
_FLASHES, _FLASH_SECONDS = 10, 0.15


@dataclass(frozen=True)
class RigFinding:
    """Something measured. `cure` is empty where all is well."""

    fact: str
    cure: str = ""


def check_rig(study: Study, *, windowed: bool, wait: float) -> list[RigFinding]:
    """Measure the frames, ask for each of the study's keys for `wait` seconds, and try devices."""
    require_display()
    spec, faults = study.spec, list[str]()
    by_driver = spec.display.model_copy(update={"keyboard": "ptb"})
    tried = replace(study, spec=spec.model_copy(update={"display": by_driver}))
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_display(
            tried, spec.devices, faults.append, Path(scratch), windowed=windowed
        ) as display,
    ):
        painter = Painter(for_this_keyboard(study, display), display.size)
        findings = _frames(display)
        try:
            findings += _KeyCheck(display, painter, wait).run()
            findings += _eye_tracker(display, painter)
            findings += _markers(display, painter)
        except (Stopped, Paused):
            findings.append(RigFinding("The check was stopped early.", "Run it again."))
    return findings + [RigFinding(fault, "Check it, and run this again.") for fault in faults]


def _frames(display: Display) -> list[RigFinding]:
    rig = display.describe()
    findings = [RigFinding(f"The window is {display.size[0]} × {display.size[1]} pixels.")]
    software = any(word in rig["renderer"].lower() for word in ("llvmpipe", "software", "gdi"))
    cure = "Install the graphics card's driver; avoid remote desktops and virtual machines."
    findings.append(RigFinding(f"It is drawn by {rig['renderer']}.", cure * software))
    if not display.synchronised:
        fact = "Flips do not wait for the monitor, so onsets are uncertain by a frame or more."
        cure = "Turn on vertical sync in the graphics settings; use one monitor, in full screen."
        return [*findings, RigFinding(fact, cure)]
    intervals = display.measure_frames(240)
    late = sum(gap > 1.5 * display.period for gap in intervals)
    jitter = 1000 * statistics.stdev(intervals)
    fact = f"{rig['refresh_rate']} Hz, with {late} of 240 frames late (SD {jitter:.2f} ms)."
    cure = "Close other programs, plug the computer in, and turn off power saving."
    return [*findings, RigFinding(fact, cure * (late > 2))]


@dataclass(frozen=True)
class _Try:
    """When each route heard a key, if it did."""

    key: str
    window: float | None
    driver: float | None


def keys_used(study: Study) -> list[str]:
    """Return every key that a session can ask for, with the quit key last."""
    keys, kinds = study.spec.keys, {block.spec.kind for block in study.blocks}
    checks = any(block.spec.checks for block in study.blocks)
    used = [keys.left, keys.right] if checks or kinds & {"pairs", "chain"} else []
    used += [keys.next] + [keys.agree, keys.decline] * bool(study.spec.text.consent)
    for block in study.blocks:
        if isinstance(block.spec, MenuBlock) and study.keyed(block):
            used += keys.for_menus[: max(block.sizes)]
        questions = getattr(block.spec, "questions", ())
        for question in questions:
            used += keys.for_options[: len(question.options or ())]
        if block.spec.kind == "rating" or any(getattr(one, "scale", None) for one in questions):
            used += [keys.left, keys.right, "left", "right"]
        used += ["return"] * (block.spec.kind in ("rating", "form", "quiz"))
    return list(dict.fromkeys([*used, keys.quit]))


class _KeyCheck:
    """Asks for every key of a study, and compares the times that each gets.

    It listens through each route apart, so that a press which only one of them hears shows up.
    """

    def __init__(self, display: Display, painter: Painter, wait: float) -> None:
        self._display, self._painter, self._wait = display, painter, wait
        self._inputs, self._label = display.inputs, painter.script.label

    def run(self) -> list[RigFinding]:
        keys, tries = keys_used(self._painter.study), list[_Try]()
        for number, key in enumerate(keys, start=1):
            tries.append(self._try(key, f"{number} of {len(keys)}"))
            if [one.window for one in tries[-_MISSES_IN_A_ROW:]] == [None] * _MISSES_IN_A_ROW:
                break
        return [self._names(keys, tries), *self._times(tries), *self._buttons()]

    def _show(self, words: str, count: str) -> float:
        return self._display.flip(self._painter.notice(Notice(words, count))) + self._wait

    def _try(self, key: str, count: str) -> _Try:
        display, inputs, quit_key = self._display, self._inputs, self._painter.study.spec.keys.quit
        end, heard, stamps = self._show(f"Press {self._label(key)}", count), None, []
        while display.now() < end:
            for arrival in inputs.events.poll():
                name = arrival.press.among((key, quit_key)).name
                if name == key and not heard:
                    heard, end = arrival, display.now() + _SETTLE
                elif name == quit_key:
                    raise Stopped
            if inputs.events.closed:
                raise Stopped
            stamps += inputs.driver.poll() if inputs.driver else []
            display.rest(end)
        if not heard:
            return _Try(key, None, None)
        twins = (time for code, time in stamps if code in heard.driver_codes)
        return _Try(key, heard.read, min(twins, key=lambda t: abs(t - heard.read), default=None))

    def _names(self, keys: list[str], tries: list[_Try]) -> RigFinding:
        heard = [one.key for one in tries if one.window is not None]
        if len(heard) == len(keys):
            return RigFinding(
                f"All {len(keys)} keys answered: {listed(map(self._label, keys), 99)}."
            )
        silent = [self._label(one.key) for one in tries if one.window is None]
        fact = f"Of {len(keys)} keys, these did not answer: {listed(silent, 99)}."
        if untried := keys[len(tries) :]:
            fact += f" These were not tried: {listed(map(self._label, untried), 99)}."
        cure = "Check the keyboard's cable, and that the system's layout is the one on the keys."
        return RigFinding(fact, f"Click on the window, and press each key as it is named. {cure}")

    def _times(self, tries: list[_Try]) -> list[RigFinding]:
        if not (heard := [one for one in tries if one.window is not None]):
            return []
        leads = [one.window - one.driver for one in heard if one.window and one.driver is not None]
        fact = f"Psychtoolbox timed {len(leads)} of {len(heard)} keys."
        if self._inputs.problem:
            fact += f" It did not start: {self._inputs.problem}"
        cure = "Until then, the window times the keys, to the frame."
        needed = self._painter.study.spec.display.keyboard == "ptb"
        if leads:
            lead = statistics.median(leads)
            way = "before" if lead >= 0 else "after"
            fact += f" Its times were a median of {1000 * abs(lead):.1f} ms {way} the window's."
            if abs(lead) > _AGREEMENT and needed:
                cure = "Upgrade psychtoolbox; failing that, set `display: {keyboard: window}`."
                return [RigFinding(fact, f"They should agree. Close other programs. {cure}")]
        if len(leads) == len(heard) or not needed:
            return [RigFinding(fact)]
        mac = "Give your terminal the Input Monitoring permission, in Privacy & Security."
        other = "Try another keyboard, plugged in before the start, and reinstall psychtoolbox."
        return [RigFinding(fact, f"{mac if sys.platform == 'darwin' else other} {cure}")]

    def _buttons(self) -> list[RigFinding]:
        display, box, spec = self._display, self._inputs.buttons, self._painter.study.spec
        if not (box and spec.devices.buttons):
            return []
        buttons, silent = list(dict.fromkeys(filter(None, spec.devices.buttons.keys.values()))), []
        for number, names in enumerate(buttons, start=1):
            label = self._label(names[0])
            box.poll()
            end = self._show(
                f"On the box, press the button for {label}", f"{number} of {len(buttons)}"
            )
            while not any(press.names == names for press in box.poll()):
                quits = (spec.keys.quit in one.press.names for one in self._inputs.events.poll())
                if any(quits) or self._inputs.events.closed:
                    raise Stopped
                if display.now() > end:
                    silent.append(label)
                    break
                display.rest(end)
        if not silent:
            return [RigFinding(f"All {len(buttons)} buttons of the box answered.")]
        fact = f"The buttons for these keys did not answer: {listed(silent, 99)}."
        fact += f" Bytes that the study does not list: {listed(sorted(box.unknown)) or 'none'}."
        return [RigFinding(fact, "Check the baud, and the bytes under devices > buttons.")]


def _eye_tracker(display: Display, painter: Painter) -> list[RigFinding]:
    """Calibrate and validate as a session does, and count a second's samples."""
    if not (tracking := WindowStage(painter.study, display, painter).tracking):
        return []
    tracking.set_up()
    tracker, start = tracking.tracker, display.flip(painter.fixation())
    time.sleep(1)
    samples = [s for s in tracker.samples(start, start + 1) or () if start <= s.time < start + 1]
    seen = sum(sample.x is not None for sample in samples)
    fact = f"The eye tracker gave {len(samples)} samples in a second, and saw the eye in {seen}."
    cure = "Check its cable, and that its camera has the eyes in view."
    findings = [RigFinding(fact, cure * (2 * seen <= len(samples)))]
    if found := tracking.validation:
        fact = f"It saw the eye at {len(found.seen)} of {len(found.errors)} dots."
        if found.seen:
            mean, screen = statistics.fmean(found.seen), painter.study.spec.display
            fact += f" Its mean error was {mean:.3f} of the height"
            if screen.screen_width:
                fact += f", or {screen.degrees_of(mean * painter.unit / display.screen_width):.1f}°"
            fact += f", against a tolerance of {tracker.spec.tolerance:g}."
        cure = "Steady the head, remove reflections, and calibrate again."
        findings.append(RigFinding(fact, cure * (not found.passed)))
    return findings


def _markers(display: Display, painter: Painter) -> list[RigFinding]:
    """Send the code of a pair and light the patch together, for the lab's recorder to compare."""
    devices, senders = painter.study.spec.devices, display.markers
    if not (devices.markers or devices.patch):
        return []
    page, codes = painter.notice(Notice("Testing the markers")), []
    for _ in range(_FLASHES):
        for scene, event in ((page + painter.lit, "pair"), (page, "")):
            end = display.flip(scene, event) + _FLASH_SECONDS
            codes += [display.last_marker] if display.last_marker else []
            while display.now() < end:
                senders.tick()
                time.sleep(0.001)
    facts = [f"The photodiode's patch flashed {_FLASHES} times."] * bool(devices.patch)
    working = [line.name for line in senders.lines if line not in senders.broken]
    if codes and working:
        facts.append(f"Code {codes[0]} went {len(codes)} times to {' and '.join(working)}.")
    return [RigFinding(f"{' '.join(facts)} See that your recorder has them all.")] * bool(facts)
