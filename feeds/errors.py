"""What can be wrong with a feed, and with the values that it reads."""

from tollbook.domain.errors import TollbookError


class InvalidFeed(TollbookError):
    """A feed cannot be used. Each argument is one problem, which starts with its place."""

    def __str__(self) -> str:
        return "\n".join(self.args)


class Undecided(Exception):
    """The feed cannot tell what a message or an entity means. The text is the reason for which it waits."""


class Missing(Undecided):
    """A value that the feed needs is not there."""


class Refused(Undecided):
    """The values make an event that is not valid."""
