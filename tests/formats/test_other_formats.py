"""A file that is no table is refused by the name of its format."""

import pytest

from tollbook.formats.tables import read_table
from tollbook.formats.text import TextFile, UnreadableFile


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("BAI2", "01,123456789,CARRIER,250602,0615,7,80,,2/\r\n02,CARRIER,123456789,1,250601,,USD,2/\r\n"),
        ("NACHA", "101 12345678919876543212506020615A094101A BANK\n"),
        ("OFX", "OFXHEADER:100\nDATA:OFXSGML\n"),
        ("OFX", '<?xml version="1.0"?>\n<?OFX OFXHEADER="200"?>'),
        ("MT940", ":20:STATEMENT7\n:25:123456789\n"),
        ("QIF", "!Type:Bank\nD06/02/2025\n"),
        ("X12", "ISA*00*          *00*"),
        ("camt", '<?xml version="1.0"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08">'),
        ("HTML", "<html><table><tr><td>amount"),
        ("JSON", '[\n {"amount": 5}]'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_refusal_names_the_format(tmp_path, name, content, encoding):
    (file := tmp_path / "file").write_text(content, encoding)
    with pytest.raises(UnreadableFile, match=f"expected a table, but this is .*{name}"):
        read_table(TextFile(file), {"amount"})
