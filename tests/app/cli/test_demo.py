"""The demo, and the package as a new user would install it."""

import subprocess
import sys
import zipfile
from contextlib import closing
from shutil import copytree, ignore_patterns

import orjson

from tests.support.manual_pages import ROOT
from tests.support.story import by_kind
from tollbook import Tollbook
from tollbook.domain.events import TYPES


def test_the_demo_touches_every_kind_of_charge_and_verifies(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOLLBOOK_DB", "sqlite:///mine.db")
    status, out, _ = cli("demo")
    assert (status, cli("demo")[1]) == (0, out)
    assert "Verified" in out
    assert not (tmp_path / "mine.db").exists()
    with closing(Tollbook("sqlite:///tollbook-demo.db")) as book:
        bills = {bill.number: by_kind(bill) for bill in book.bills()}
        assert [item.about for item in book.suspense()] == ["service DS1-0305"]
    assert bills["BAN-1001-0001"] == {"recurring": "1860.74", "nonrecurring": "900.00"}  # 3.5 months of 531.64
    assert bills["BAN-1001-0004"] == {"recurring": "-318.98"}  # two circuits, less 318.98 + 2 x 531.64 of a third
    assert bills["BAN-3003-0001"] == {"cancellation": "321.43", "nonrecurring": "214.00"}  # 900 x 5/14; 64 + 150
    assert {kind for each in bills.values() for kind in each} == {
        *("recurring", "nonrecurring", "usage", "surcharge", "cancellation", "minimum_period"),
        *("sla_credit", "late_fee", "dispute_credit", "interest"),
    }


def test_the_wheel_adds_one_package_whose_demo_runs_anywhere(tmp_path):
    source = copytree(ROOT, tmp_path / "source", ignore=ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name.partition("/")[0].partition("-")[0] for name in wheel.namelist()} == {"tollbook"}
        packed = set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    for folder, inside in (("app", ""), ("tariffs", "tariffs/"), ("examples", "examples/"), ("ledger", "ledger/")):
        files = (file.relative_to(source / folder) for file in (source / folder).rglob("*") if file.is_file())
        assert {f"tollbook/{inside}{file}" for file in files} <= packed
    script = "import tollbook._cli as cli; print(cli.__file__); cli.main(['demo'])"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert "Verified" in done.stdout


def test_the_manual_has_the_current_schema_and_names_every_event(cli):
    assert orjson.loads(cli("schema")[1]) == orjson.loads((ROOT / "docs/events.schema.json").read_bytes()), (
        "run: tollbook schema > docs/events.schema.json"
    )
    page = (ROOT / "docs/events.md").read_text("utf-8")
    assert [name for name in TYPES if f"`{name}`" not in page] == []
