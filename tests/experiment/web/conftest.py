import pytest

from tests.conftest import require
from tests.experiment.web.sitter import chromium, why_no_browser


@pytest.fixture
def browser():
    require(why_no_browser())
    with chromium() as opened:
        yield opened
