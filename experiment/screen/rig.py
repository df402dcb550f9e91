"""A check of the display, the keys and the devices, with what to fix."""

import statistics
import time
from dataclasses import replace

from metrochoice.config.study import Study
from metrochoice.experiment.screen.display import Display
from metrochoice.experiment.screen.loading import for_this_keyboard
from metrochoice.experiment.screen.opening import open_display, require_display
from metrochoice.experiment.screen.painter import Painter
from metrochoice.experiment.screen.rig_keys import Finding, KeyCheck
from metrochoice.experiment.stage import Notice, Stopped

_FLASHES, _FLASH_SECONDS = 10, 0.15


def check_rig(study: Study, *, windowed: bool, wait: float) -> list[Finding]:
    """Measure the frames, ask for each of the study's keys for `wait` seconds, and send markers."""
    require_display()
    spec, faults = study.spec, list[str]()
    by_driver = spec.display.model_copy(update={"keyboard": "ptb"})
    tried = replace(study, spec=spec.model_copy(update={"display": by_driver}))
    with open_display(tried, spec.devices, faults.append, windowed=windowed) as display:
        painter = Painter(for_this_keyboard(study, display), display.size)
        findings = _frames(display)
        try:
            findings += KeyCheck(display, painter, wait).run()
            findings += _markers(display, painter)
        except Stopped:
            findings.append(Finding("The check was stopped early.", "Run it again."))
    return findings + [Finding(fault, "Check it, and run this again.") for fault in faults]


def _frames(display: Display) -> list[Finding]:
    rig = display.describe()
    findings = [Finding(f"The window is {display.size[0]} × {display.size[1]} pixels.")]
    software = any(word in rig["renderer"].lower() for word in ("llvmpipe", "software", "gdi"))
    cure = "Install the graphics card's driver; avoid remote desktops and virtual machines."
    findings.append(Finding(f"It is drawn by {rig['renderer']}.", cure * software))
    if not display.synchronised:
        fact = "Flips do not wait for the monitor, so onsets are uncertain by a frame or more."
        cure = "Turn on vertical sync in the graphics settings; use one monitor, in full screen."
        return [*findings, Finding(fact, cure)]
    intervals = display.measure_frames(240)
    late = sum(gap > 1.5 * display.period for gap in intervals)
    jitter = 1000 * statistics.stdev(intervals)
    fact = f"{rig['refresh_rate']} Hz, with {late} of 240 frames late (SD {jitter:.2f} ms)."
    cure = "Close other programs, plug the computer in, and turn off power saving."
    return [*findings, Finding(fact, cure * (late > 2))]


def _markers(display: Display, painter: Painter) -> list[Finding]:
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
    return [Finding(f"{' '.join(facts)} See that your recorder has them all.")] * bool(facts)
