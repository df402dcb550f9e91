"""A study's devices, opened together."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from metrochoice.config.schema.devices import Codes, Devices
from metrochoice.experiment.devices.buttons import ButtonBox
from metrochoice.experiment.devices.lines import Line, LslLine, Port, SerialLine
from metrochoice.experiment.devices.markers import MarkerSender


@dataclass(frozen=True)
class Lab:
    markers: MarkerSender
    buttons: ButtonBox | None


@contextmanager
def open_lab(
    spec: Devices, now: Callable[[], float], fault: Callable[[str], None], more: Sequence[Line] = ()
) -> Iterator[Lab]:
    """Raises `StudyError` for a device that is not there. Later failures go to `fault`.

    `more` are other lines that take markers, and are the caller's to close.
    """
    with ExitStack() as held:
        ports: dict[str, Port] = {}
        for section, own in (("markers", spec.markers), ("buttons", spec.buttons)):
            if own and own.port and own.port not in ports:
                ports[own.port] = Port(own.port, own.baud, section)
                held.callback(ports[own.port].close)
        lines: list[Line] = []
        codes = dict(spec.markers.codes if spec.markers else Codes())
        # The serial line comes first: its time is that of sending, whereas LSL carries a stamp.
        if spec.markers and spec.markers.port:
            shared = spec.buttons is not None and spec.buttons.port == spec.markers.port
            lines.append(SerialLine(ports[spec.markers.port], spec.markers.pulse, shared=shared))
        if spec.markers and spec.markers.lsl:
            lines.append(LslLine(spec.markers.lsl, codes))
        box = None
        if spec.buttons:
            box = ButtonBox(ports[spec.buttons.port], spec.buttons, now, fault)
            held.callback(box.close)
        try:
            yield Lab(MarkerSender([*lines, *more], codes, now, fault), box)
        finally:
            for line in lines:
                with suppress(Exception):  # it may have failed already, which is on record
                    line.close()
