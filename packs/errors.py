"""What a check finds wrong with a tariff pack, and the error that lists it."""

from typing import NamedTuple

from tollbook.domain.errors import TollbookError

_MAX_PROBLEMS_SHOWN = 50


class Finding(NamedTuple):
    """A `message` that starts with its place, and whether it `refuses` the pack or is only a warning."""

    message: str
    refuses: bool


class InvalidPack(TollbookError):
    """A tariff pack cannot be used. Each argument is one problem, which starts with its place."""

    def __str__(self) -> str:
        lines = list(self.args[:_MAX_PROBLEMS_SHOWN])
        if len(self.args) > _MAX_PROBLEMS_SHOWN:
            lines.append(f"and {len(self.args) - _MAX_PROBLEMS_SHOWN} more")
        return "\n".join(lines)
