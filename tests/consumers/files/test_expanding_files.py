"""Small files that unpack to a great deal, and give no events for it."""

import gzip
import io
import zipfile

import openpyxl
import pytest

from tests.consumers.files.samples import PAY, call, lines
from tollbook.consumers.files.event_files import read_events
from tollbook.formats import text, workbooks

FIRST = lines(call("first")).encode()


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(text, "GZIP_STRETCH_BYTES", text.GZIP_STRETCH_BYTES // 20)
    monkeypatch.setattr(text, "MAX_STRETCH_TEXT_BYTES", text.MAX_STRETCH_TEXT_BYTES // 20)
    monkeypatch.setattr(text, "MAX_STRETCH_RECORDS", text.MAX_STRETCH_RECORDS // 20)


def test_a_gzip_of_blank_lines_is_refused_at_the_limit_and_its_first_events_stand(tmp_path):
    (tmp_path / "blank.gz").write_bytes(gzip.compress(FIRST) + gzip.compress(b"\n" * 10_000_000) * 1000)
    first, refused = read_events(tmp_path / "blank.gz")
    assert first.event.id == "first"
    assert "over the limit of 1,000,000 lines or events from 400,000 bytes of gzip" in refused.reason


@pytest.mark.usefixtures("low_limits")
@pytest.mark.parametrize(
    ("command", "start", "filler"),
    [
        ("ingest", FIRST, b" \r"),
        ("ingest", FIRST, b"a"),
        ("ingest", FIRST, b"x\n"),
        ("ingest", b"[" + FIRST, b", "),
        ("ingest", b"[" + FIRST, b",1"),
        ("import payments", PAY.encode(), b",,,\n"),
        ("import payments", PAY.encode(), PAY.encode()),
    ],
)
def test_any_other_filler_is_refused_too(cli, tmp_path, command, start, filler):
    (tmp_path / "filler.gz").write_bytes(gzip.compress(start + filler * (6_000_000 // len(filler))))
    status, _, err = cli(*command.split(), tmp_path / "filler.gz", "--db", f"sqlite:///{tmp_path}/ledger.db")
    assert (status, "bytes of gzip" in err) == (1, True)


@pytest.mark.usefixtures("low_limits")
def test_a_long_gzip_of_very_regular_calls_is_read_whole(tmp_path):
    calls = b"".join(FIRST.replace(b"first", b"%d" % number) for number in range(60_000))
    (tmp_path / "calls.gz").write_bytes(gzip.compress(calls))
    assert [item.event.id for item in read_events(tmp_path / "calls.gz")] == list(map(str, range(60_000)))


def test_a_workbook_that_expands_to_nothing_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_CELLS_IN_BLANK_ROWS", 20_000)
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (1, 2):
        book.active[f"XFD{row}"].number_format = "0.00"
    book.save(content)
    source = text.TextFile(tmp_path / "wide.xlsx")
    source.path.write_bytes(content.getvalue())
    with pytest.raises(text.UnreadableFile, match="20,000 cells in blank rows"):
        list(workbooks.visible_sheets(source)["Sheet"])

    with zipfile.ZipFile(source.path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("filler.xml", b" " * 11_000_000)
    with pytest.raises(text.UnreadableFile, match="200 times its size"):
        workbooks.visible_sheets(source)
