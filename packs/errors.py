"""The error that lists what is wrong with a tariff pack."""

from tollbook.domain.errors import TollbookError

_MAX_PROBLEMS_SHOWN = 50


class InvalidPack(TollbookError):
    """A tariff pack cannot be used. Each argument is one problem, which starts with its place."""

    def __str__(self) -> str:
        lines = list(self.args[:_MAX_PROBLEMS_SHOWN])
        if len(self.args) > _MAX_PROBLEMS_SHOWN:
            lines.append(f"and {len(self.args) - _MAX_PROBLEMS_SHOWN} more")
        return "\n".join(lines)
