"""The kinds of line that a bill can have. A pack names them, and a bill sorts its lines in this order."""

from typing import Literal, get_args

LineKind = Literal[
    "recurring",
    "nonrecurring",
    "usage",
    "surcharge",
    "tax",
    "discount",
    "cancellation",
    "minimum_period",
    "shortfall",
    "termination",
    "sla_credit",
    "late_fee",
    "dispute_credit",
    "interest",
    "adjustment",
    "write_off",
    "deposit",
]
#: Cash that a bill reports beside its lines.
ReceiptKind = Literal["payment", "refund", "deposit_received"]
RECEIPTS: tuple[ReceiptKind, ...] = get_args(ReceiptKind)
