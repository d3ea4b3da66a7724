"""Stories that are already under way, which the tests of several rules and aggregates start from."""

import pytest

from tests.support.outage_stories import DEAR, circuit
from tests.support.payment_stories import open_owing


@pytest.fixture
def owing(story):
    """An account at 12% a year, whose bill of February 1 is 1,063.28, due on February 28."""
    return open_owing(story)


@pytest.fixture
def ds1(story):
    """An account with the circuit `c1` at 531.64 a month."""
    story.open()
    circuit(story)
    return story


@pytest.fixture
def dear(story):
    """An account with the circuit `c1` at a price that makes a half hour's credit 10.00."""
    story.open()
    circuit(story, **DEAR)
    return story
