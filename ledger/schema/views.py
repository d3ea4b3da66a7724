"""The `report_*` views: the stable SQL interface for BI tools and the HTTP API. Money is in whole cents."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Date,
    Dialect,
    Integer,
    Numeric,
    Select,
    Table,
    TableClause,
    Text,
    case,
    cast,
    column,
    exists,
    func,
    literal,
    null,
    select,
    table,
    union_all,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.sql.selectable import CompoundSelect

from tollbook.ledger.schema import account_status
from tollbook.ledger.schema.account_status import balances as _balances
from tollbook.ledger.schema.bills import bill_lines as _lines
from tollbook.ledger.schema.bills import bills as _bills
from tollbook.ledger.schema.feeds import waiting_in_feeds
from tollbook.ledger.schema.intake import rejects
from tollbook.ledger.schema.operations import parked
from tollbook.ledger.schema.routing import waiting

#: Each view's query by its name. `_view` fills it.
_DEFINITIONS: dict[str, Select[Any] | CompoundSelect[Any]] = {}
#: The kinds of line that are billed but are not revenue: they are owed onward, held, lost or paid out.
NOT_REVENUE = ("tax", "deposit", "write_off", "interest")
#: The kinds of line that reports count as credits to the customer.
CREDITS = ("sla_credit", "dispute_credit")


class _Month(FunctionElement[Any]):
    """The first day of a date's month."""

    type = Date()
    inherit_cache = True
    sql = {
        "postgresql": "CAST(date_trunc('month', CAST({} AS timestamp)) AS date)",
        "sqlite": "date({}, 'start of month')",
    }


class _DaysSince(FunctionElement[Any]):
    """The days from a date to today in UTC, whatever the session's time zone."""

    type = Integer()
    inherit_cache = True
    sql = {
        "postgresql": "(CAST(now() AT TIME ZONE 'UTC' AS date) - {})",
        "sqlite": "CAST(julianday(date('now')) - julianday({}) AS INTEGER)",
    }


class _Units(FunctionElement[Any]):
    """The decimal that a quantity starts with. It is a count of minutes or calls, and never money."""

    type = Numeric(asdecimal=False)
    inherit_cache = True
    sql = {
        "postgresql": "CAST(substring({0} from '^([0-9.]+)(?: |$)') AS numeric)",
        "sqlite": "CASE WHEN instr({0}, '/') = 0 THEN CAST({0} AS NUMERIC) END",
    }


@compiles(_Month)
@compiles(_DaysSince)
@compiles(_Units)
def _in_dialect(element: _Month | _DaysSince | _Units, compiler: SQLCompiler, **options: Any) -> str:
    """The SQL of one of these functions, in the database's own dialect."""
    argument = compiler.process(element.clauses, **options)
    return element.sql[compiler.dialect.name].format(argument)


def create_views(connection: Connection) -> None:
    """Make the views, in place of any older ones. They hold no rows of their own.

    PostgreSQL's are replaced where they stand, which keeps their grants and any views that users have built on them.
    That allows new columns only at a view's end.
    """
    if connection.dialect.name == "postgresql":
        create = "CREATE OR REPLACE VIEW"
    else:
        drop_views(connection)
        create = "CREATE VIEW"
    for name, query in view_queries(connection.dialect).items():
        connection.exec_driver_sql(f"{create} {name} AS {query}")


def view_queries(dialect: Dialect) -> dict[str, str]:
    """The SQL of each view's query, by the view's name."""
    options = {"literal_binds": True}
    return {name: str(query.compile(dialect=dialect, compile_kwargs=options)) for name, query in _DEFINITIONS.items()}


def drop_views(connection: Connection) -> None:
    for name in reversed(_DEFINITIONS):
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")


def _view(name: str, query: Select[Any] | CompoundSelect[Any]) -> TableClause:
    """Define a view, and return it as a table that queries can select from."""
    _DEFINITIONS[name] = query
    return table(name, *(column(key, selected.type) for key, selected in query.selected_columns.items()))


def _columns(source: Table, names: str) -> list[ColumnElement[Any]]:
    """A table's columns, by their names with spaces between."""
    return [source.c[name] for name in names.split()]


def cents(amount: ColumnElement[Any]) -> ColumnElement[int]:
    """A sum that is a whole number on both databases, and 0 over no rows."""
    return cast(func.coalesce(func.sum(amount), 0), BigInteger)


def _unpaid(first_day: int, last_day: int | None = None) -> ColumnElement[int]:
    """What an account has left unpaid for so many days past the due date."""
    unpaid_bills = account_status.unpaid_bills
    days_late = _DaysSince(unpaid_bills.c.due_date)
    is_in_range = days_late.between(first_day, last_day) if last_day else days_late >= first_day
    is_of_account = unpaid_bills.c.account == _balances.c.account
    return select(cents(unpaid_bills.c.unpaid_cents)).where(is_of_account, is_in_range).scalar_subquery()


_last_bill_date = select(func.max(_bills.c.date)).where(_bills.c.account == _balances.c.account).scalar_subquery()
accounts = _view(
    "report_accounts",
    select(
        *_columns(_balances, "account name"),
        account_status.standing.c.tariff,
        *_columns(_balances, "opened_on closed_on"),
        _last_bill_date.label("last_bill_date"),
        _balances.c.balance_cents,
        _unpaid(1).label("overdue_cents"),
        _balances.c.disputed_cents,
    ).join_from(_balances, account_status.standing, account_status.standing.c.account == _balances.c.account),
)

ageing = _view(
    "report_ageing",
    select(
        *_columns(_balances, "account name"),
        (_balances.c.balance_cents + _balances.c.credit_cents - _unpaid(1)).label("current_cents"),
        _unpaid(1, 30).label("days_1_30_cents"),
        _unpaid(31, 60).label("days_31_60_cents"),
        _unpaid(61, 90).label("days_61_90_cents"),
        _unpaid(91).label("over_90_cents"),
        _balances.c.credit_cents.label("unapplied_credit_cents"),
        _balances.c.balance_cents,
    ),
)

bills = _view(
    "report_bills",
    select(
        *_columns(_bills, "number account name tariff date due_date"),
        *_columns(_bills, "previous_balance_cents payments_cents total_cents amount_due_cents"),
    ),
)

lines = _view(
    "report_lines",
    select(
        *_columns(_lines, "id account bill bill_date ordinal kind description clause service element"),
        *_columns(_lines, "period_start period_end quantity rate amount_cents adjusts"),
    ).where(~_lines.c.receipt),
)

_bill_month = _Month(_lines.c.bill_date)
revenue = _view(
    "report_revenue",
    select(
        _bill_month.label("month"),
        *_columns(_lines, "account kind element"),
        cents(_lines.c.amount_cents).label("amount_cents"),
    )
    .where(~_lines.c.receipt, _lines.c.kind.not_in(NOT_REVENUE))
    .group_by(_bill_month, *_columns(_lines, "account kind element")),
)

_later = _lines.alias("later")
#: Only a line that no later one corrects shows its units, so that a sum counts each call once.
_is_uncorrected = ~exists().where(_later.c.adjusts == _lines.c.id)
usage = _view(
    "report_usage",
    select(
        _lines.c.id.label("line"),
        *_columns(_lines, "account bill_date service element description period_start period_end"),
        *_columns(_lines, "quantity rate amount_cents adjusts"),
        case((_is_uncorrected, _Units(_lines.c.quantity))).label("units"),
        func.ltrim(_lines.c.quantity, "0123456789./ ").label("unit"),
    ).where(_lines.c.kind == "usage"),
)

_circuit_status = case(
    (
        account_status.circuits.c.start_date.is_(None) | (_DaysSince(account_status.circuits.c.start_date) < 0),
        "ordered",
    ),
    (_DaysSince(account_status.circuits.c.end_date) >= 0, "ended"),
    else_="in_service",
)
circuits = _view("report_circuits", select(account_status.circuits, _circuit_status.label("status")))
outages = _view("report_outages", select(account_status.outages))
commitments = _view("report_commitments", select(account_status.commitments))

_dispute_status = case((account_status.disputes.c.resolved_on.is_(None), "open"), else_="resolved")
disputes = _view("report_disputes", select(account_status.disputes, _dispute_status.label("status")))


def _union_of(first: Select[Any], *others: Select[Any]) -> CompoundSelect[Any]:
    """The rows of several queries, each with the column names of the first.

    A restored dump of PostgreSQL has them so named, and `verify` would take any other names for a changed view.
    """
    names = first.selected_columns.keys()
    renamed = []
    for query in others:
        columns = [value.label(name) for name, value in zip(names, query.selected_columns, strict=True)]
        renamed.append(query.with_only_columns(*columns))
    return union_all(first, *renamed)


_note_columns = _columns(account_status.notes, "status account about reason")
_waiting_reason = waiting.c.reason + " (" + cast(func.sum(waiting.c.records), Text) + " waiting)"
suspense = _view(
    "report_suspense",
    _union_of(
        select(*_note_columns, func.min(account_status.notes.c.day).label("since"), cast(null(), Text).label("id"))
        .where(account_status.notes.c.status != "no_credit")
        .group_by(*_note_columns),
        select(literal("rejected"), null(), rejects.c.origin, rejects.c.reason, null(), rejects.c.id).where(
            rejects.c.status == "rejected"
        ),
        select(literal("waiting"), null(), waiting.c.about, _waiting_reason, func.min(waiting.c.since), waiting.c.item)
        .where(waiting.c.status == "waiting")
        .group_by(*_columns(waiting, "item about reason")),
        waiting_in_feeds.with_only_columns(
            literal("waiting"), null(), *waiting_in_feeds.selected_columns, null(), null()
        ),
        select(literal("parked"), parked.c.account, "account " + parked.c.account, parked.c.reason, null(), null()),
    ),
)
