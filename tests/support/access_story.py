"""An access account whose minutes cost a dollar each, so that amounts are easy to work out."""

from tests.support.call_stories import DIRECT, install


def open_access_account(story, **attributes):
    story.open(rates={"end-office-switching": "1"})
    install(story, "fgd", **DIRECT | attributes)
