"""The API against its own OpenAPI document."""

import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis

from tests.support.web_clients import client, served, token
from tests.support.web_customers import OURS, line_of, message_of, populate
from tollbook import Tollbook

CONFIG = """
generation.database = "none"
suppress-health-check = ["all"]
# No schema can say which cursors were given out, or which events and quotes make sense.
checks.positive_data_acceptance.expected-statuses = ["2xx", "400", "404", "422"]

[[operations]]
include-path-regex = "/accounts/.*/(bills|history|as-of|quote|findings)"
parameters = {{ "path.id" = "{accounts}" }}

[[operations]]
include-path-regex = "/calls$"
parameters = {{ "path.id" = "{lines}" }}
"""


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
            "messages": message_of(book),
            "tariffs": "ziply-fia",
        }
        yield address, {"GET": token(book, "auditor"), "POST": token(book, "writer")}, known


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_generated_requests_get_the_answers_that_the_schema_describes(running, method, tmp_path):
    address, secrets, known = running
    (tmp_path / "schemathesis.toml").write_text(CONFIG.format(**known))
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{address}/openapi.json"]
    command += ["--include-method", method, "--header", f"Authorization: Bearer {secrets[method]}"]
    command += ["--checks", "all", "--phases", "fuzzing", "--max-examples", "10", "--seed", "1", "--no-shrink"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]


def test_the_answers_about_real_things_are_as_the_schema_describes(running):
    address, secrets, known = running
    described = schemathesis.openapi.from_url(f"{address}/openapi.json")
    queries = {
        "findings": {"item": "TT-1"},
        "quote": {"plan": "TVP", "on": "2025-04-10"},
        "as-of": {"on": "2025-03-10"},
    }
    operations = [result.ok() for result in described.get_all_operations() if result.ok().method.upper() == "GET"]
    for operation in operations:
        parts = operation.path.split("/")
        ids = {part.strip("{}"): known[parts[3]] for part in parts if "{" in part}
        case = operation.Case(path_parameters=ids, query=queries.get(parts[-1], {}))
        assert case.call_and_validate(headers={"Authorization": f"Bearer {secrets['GET']}"}).status_code == 200
    assert len(operations) > 25


def test_every_released_schema_keeps_its_name(sqlite_story):
    released = Path(__file__).with_name("released_schema_names.txt").read_text().split()
    schemas = client(sqlite_story.book).get("/openapi.json").json()["components"]["schemas"]
    assert set(released) - set(schemas) == set()
