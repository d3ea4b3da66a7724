"""Trying again with backoff."""

import pytest

from tollbook.ledger import retry
from tollbook.ledger.retry import Backoff, Unavailable, retry_briefly, retry_transient


@pytest.fixture
def slept(monkeypatch):
    """The delays so far, on a clock that moves only by sleeping."""
    delays = []
    monkeypatch.setattr(retry.time, "sleep", delays.append)
    monkeypatch.setattr(retry.time, "monotonic", lambda: sum(delays))
    return delays


def failing(error):
    def work():
        raise error

    return work


def test_delays_double_up_to_the_longest_and_start_again_after_a_reset():
    backoff = Backoff(first=1, longest=4)
    for ceiling in (1, 2, 4, 4):
        assert ceiling / 2 <= backoff.next_delay() <= ceiling
    backoff.reset()
    assert backoff.next_delay() <= 1


def test_an_unavailable_server_is_given_up_after_two_minutes(slept):
    with pytest.raises(Unavailable):
        retry_transient(failing(Unavailable("restarting")))
    assert sum(slept[:-1]) < 120 <= sum(slept)


def test_an_error_that_will_not_pass_is_raised_at_once(slept):
    with pytest.raises(KeyError):
        retry_transient(failing(KeyError()))
    with pytest.raises(KeyError):
        retry_briefly(failing(KeyError()), lambda error: isinstance(error, TimeoutError), 5)
    assert slept == []


def test_a_brief_retry_ends_at_its_deadline_and_logs_nothing(slept, caplog):
    with pytest.raises(TimeoutError):
        retry_briefly(failing(TimeoutError()), lambda error: isinstance(error, TimeoutError), 5)
    assert sum(slept[:-1]) < 5 <= sum(slept)
    assert caplog.records == []
