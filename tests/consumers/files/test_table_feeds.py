"""An import's options, saved as a feed."""

import pytest

from tests.consumers.files.samples import PACIFIC

CALLS = "7;04.03.2025 10:00;60;;out;9360-555-0117\n8;04.03.2025 11:00;60;;in;204\n9;04.03.2025 12:00;5;;out;911\n"
OPTIONS = (
    *("--columns=id,At,seconds,,Way,called", "--map=time=At", "--dates=dmy", *PACIFIC, "--where=Way=out"),
    *("--set=account=BAN-7001", "--set=service=007", "--outside-line=9", "--encoding=latin-1", "--source=null"),
)


@pytest.fixture
def feed(events, tmp_path):
    events("usage", CALLS, *OPTIONS, "--save-feed", tmp_path / "pbx.yaml")
    return tmp_path / "pbx.yaml"


def test_a_saved_feed_gives_the_events_that_its_options_gave(events, feed, cli):
    assert events("usage", CALLS, "--feed", feed) == events("usage", CALLS, *OPTIONS)
    assert cli("feed", "check", feed)[:2] == (0, "pbx: valid, for `tollbook import usage`\n")


def test_further_options_are_laid_over_a_feeds(events, feed):
    [call] = events("usage", CALLS, "--feed", feed, "--set=service=T-1", "--where=called!=911", "--timezone=UTC")
    assert (call["id"], call["time"], call["data"]["service"]) == ("7", "2025-03-04T10:00:00Z", "T-1")


def test_ingest_takes_a_feed_for_tables_too(cli, feed, tmp_path):
    _, out, _ = cli("ingest", tmp_path / "file", "--feed", feed, "--db", f"sqlite:///{tmp_path}/story.db")
    assert out == "2 accepted, 0 duplicate, 1 ignored, 0 rejected\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("timezone: America/Denvr", "import.timezone: unknown time zone 'America/Denvr' (did you mean"),
        ("formt: asterisk", "import: unknown field 'formt' (did you mean 'format'?)"),
        ("where: [outbound]", "import.where: expected COLUMN=VALUE"),
        ("map: {secnds: Length}", "import.map: no field 'secnds' (did you mean 'seconds'?)"),
        ("encoding: zip", "import.encoding: unknown encoding"),
    ],
)
def test_feed_check_names_the_line_and_field_of_a_fault(cli, tmp_path, line, message):
    (file := tmp_path / "pbx.yaml").write_text(f"id: pbx\nimport:\n  rows: usage\n  {line}\n")
    status, _, err = cli("feed", "check", file)
    assert status == 1
    assert f"pbx.yaml:4: {message}" in err


def test_a_feed_is_for_one_kind_of_row_and_is_never_saved_over_another_file(run, feed, tmp_path):
    assert run("payments", CALLS, "--feed", feed)[0] == 2
    assert run("usage", CALLS, *OPTIONS, "--save-feed", tmp_path / "file")[0] == 2
    assert (tmp_path / "file").read_text() == CALLS
