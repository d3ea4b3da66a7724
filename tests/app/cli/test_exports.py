"""`tollbook export pdf`."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


def test_a_pdf_replaces_an_earlier_pdf(cli):
    Path("bill.pdf").write_bytes(b"%PDF-old")
    assert cli("export", "pdf", "A-0001", "--output", "bill.pdf")[0] == 0
    assert Path("bill.pdf").read_bytes().startswith(b"%PDF-1.")
