"""Sharing accounts among processes: who takes which, and what becomes of a turn that fails."""

import pytest

from tollbook._jobs.turns import Turns, Work


def test_a_turn_that_fails_is_taken_again(sqlite_story):
    turns = Turns(sqlite_story.ledger, Work.BILLING, "ABC")
    with pytest.raises(ZeroDivisionError), turns.take() as turn:
        _ = next(turn), next(turn), 1 / 0
    with turns.take() as turn:
        assert next(turn) == "A"


def test_an_account_that_another_has_locked_comes_last(book):
    ours, theirs = (Turns(book._ledger, Work.BILLING, "ABC") for _ in range(2))
    taken = []
    with theirs.take() as their_turn:
        assert next(their_turn) == "A"
        while ours:
            with ours.take() as turn:
                taken += turn
    assert "".join(taken) == ("BCA" if book._ledger.is_postgres else "ABC")
