"""Why a message was not decoded: by its own fault, which rejects it, or by the registry's, which rejects nothing."""

from tollbook.domain.errors import TollbookError
from tollbook.ledger.retry import Unavailable


class UnreadableMessage(TollbookError):
    """A message that is wrong in itself, and becomes a reject."""


class RegistryUnavailable(Unavailable):
    """The schema registry gave no schema this time. The message is to be decoded again later."""


class RegistryMisconfigured(TollbookError):
    """A message needs a schema that these settings will never fetch, so reading stops before it."""
