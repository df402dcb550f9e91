"""Whatever a release offered is still there."""

from tests import interface
from tests.helpers import FIXTURES


def test_released_commands_signatures_keys_and_columns_remain(tmp_path):
    released = interface.released(FIXTURES)
    assert released
    assert sorted(released - interface.present(tmp_path)) == []
