"""The limit on one line's amount, which keeps it within what the read tables can hold."""

from tests.support.story import DS1


def test_an_amount_too_large_to_store_waits_and_the_rest_of_the_bill_goes_out(stored_story):
    stored_story.open()
    stored_story.tell("2024-06-01", "service.installed", service="c1", **DS1)
    stored_story.tell(
        "2024-06-01", "service.installed", service="c2", quantity=40000, rates={"access-line": 10**12}, **DS1
    )
    assert stored_story.amounts("2025-02-01") == {"recurring": "1063.28"}  # c1's two months of 531.64
    [waiting] = stored_story.suspense()
    assert waiting.startswith("unpriced service c2:")
    assert "over the limit of 10,000,000,000,000 a line" in waiting
    assert stored_story.book.verify().ok
