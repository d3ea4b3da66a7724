"""The API against its own OpenAPI document."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings

from tests.web import OURS, line_of, populate, served, token
from tollbook import Tollbook


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with (
        Tollbook(f"sqlite:///{tmp_path_factory.mktemp('schema')}/ledger.db") as book,
        served(populate(book)) as address,
    ):
        known = {
            "accounts": OURS,
            "bills": f"{OURS}-0002",
            "lines": line_of(book, OURS, kind="usage").id,
            "rejects": next(item.id for item in book.suspense() if item.id),
            "tariffs": "ziply-fia",
        }
        yield address, {"GET": token(book, "auditor"), "POST": token(book, "writer")}, known


@pytest.fixture(scope="module")
def described(running):
    config = schemathesis.Config.from_dict(
        {
            "phases": {"coverage": {"enabled": False}, "stateful": {"enabled": False}},
            # No schema can say which cursors were given out, or which events and quotes make sense.
            "checks": {"positive_data_acceptance": {"expected-statuses": ["2xx", "400", "404", "422"]}},
        }
    )
    return schemathesis.openapi.from_url(f"{running[0]}/openapi.json", config=config)


schema = schemathesis.pytest.from_fixture("described")


@schema.parametrize()
@settings(max_examples=10, derandomize=True, deadline=None, phases=[Phase.generate], suppress_health_check=HealthCheck)
def test_generated_requests_get_the_answers_that_the_schema_describes(case, running):
    case.call_and_validate(headers={"Authorization": f"Bearer {running[1].get(case.method.upper(), '')}"})


def test_the_answers_about_real_things_are_as_the_schema_describes(described, running):
    _, secrets, known = running
    queries = {
        "findings": {"item": "TT-1"},
        "quote": {"plan": "TVP", "on": "2025-04-10"},
        "as-of": {"on": "2025-03-10"},
    }
    operations = [each.ok() for each in described.get_all_operations() if each.ok().method.upper() == "GET"]
    for operation in operations:
        parts = operation.path.split("/")
        ids = {part.strip("{}"): known[parts[3]] for part in parts if "{" in part}
        case = operation.Case(path_parameters=ids, query=queries.get(parts[-1], {}))
        assert case.call_and_validate(headers={"Authorization": f"Bearer {secrets['GET']}"}).status_code == 200
    assert len(operations) > 25
