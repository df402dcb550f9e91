"""Whatever a release offered is still there."""

from tests import interface
from tests.helpers import FIXTURES


def test_released_commands_signatures_keys_and_columns_remain(tmp_path):
    present = {*interface.commands(), *interface.python_names(), *interface.outputs(tmp_path)}
    texts = [file.read_text(encoding="utf-8") for file in FIXTURES.glob("interface-*.txt")]
    released = "".join(texts).splitlines()
    assert released
    assert [line for line in released if line not in present] == []
