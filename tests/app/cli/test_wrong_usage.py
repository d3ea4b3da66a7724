"""What every command does with a mistyped option or an unknown account: a clear error, and nothing else."""

import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        ("bills --db tollbook.db", "sqlite:///"),
        ("bills --db sqlite:///tollbook.db?timeout=soon", "--db"),
        ("project --db nonsense", "--db"),
        ("ingest some.txt --encoding klingon", "unknown encoding"),
        ("ingest some.txt --encoding hex", "unknown encoding"),
        ("import usage some.txt --timezone America/Denvr", "America/Denver"),
        ("publish some.txt --topic t --brokers 127.0.0.1:port", "host:port"),
        ("numbering missing.csv --tariff ziply-fia", "does not exist"),
        ("tariff check missing", "does not exist"),
        ("export journal --format xml", "beancount"),
        ("export lines --since 2025-03-01 --until 2025-02-01", "is after --until"),
        ("export pdf A-0001 --output tollbook.db", "is not a PDF"),
        ("bills \udcff", "not valid text"),
    ],
)
def test_wrong_usage_has_status_2_and_stores_nothing(cli, typed, named):
    status, out, err = cli(*typed.split())
    assert (status, out) == (2, "")
    assert named in err
    assert cli("suspense", "--json")[1].strip() == "[]"


@pytest.mark.parametrize("typed", ["export journal --account B", "explain TT-1 --account B"])
def test_an_unknown_account_is_named_before_any_output(cli, typed):
    assert cli(*typed.split()) == (1, "", "tollbook: there is no account 'B'\n")


@pytest.mark.parametrize(
    "typed", ["export lines --account", "export lines --bill", "export journal --account", "ageing --account", "bills"]
)
def test_an_unset_shell_variable_does_not_select_every_customer(cli, typed):
    status, out, err = cli(*typed.split(), "")
    assert (status, out) == (1, "")
    assert "there is no" in err
