"""Recognising files that people take for tables, so that a refusal can say what they are."""

import re

_ASK_THE_BANK = "ask the bank for CSV or Excel"
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"')
#: How each format begins, and what to tell the user. The first that matches holds.
_DESCRIPTIONS = {
    re.compile(rb"01,[^,\n]*,[^,\n]*,[0-9]{6},[^\n]*\n(?:02|88|99),"): f"a BAI2 bank statement: {_ASK_THE_BANK}",
    re.compile(rb"101[ 0-9][0-9]{9}.{10}[0-9]{6}.{5}094101"): f"a NACHA file of ACH entries: {_ASK_THE_BANK}",
    re.compile(rb"\s*(?:<\?xml[^>]*>\s*<\?OFX |OFXHEADER:|<OFX>)"): f"an OFX or QFX bank statement: {_ASK_THE_BANK}",
    re.compile(rb"\s*(?:\{1:F[0-9]{2}|:20:[^\n]*\n:2[15]:)"): f"a SWIFT message, such as MT940: {_ASK_THE_BANK}",
    re.compile(rb"!Type:"): f"a QIF bank statement: {_ASK_THE_BANK}",
    re.compile(rb"ISA(\W)[0-9]{2}\1"): "an X12 interchange, such as an 820 remittance: ask its sender for CSV or Excel",
    re.compile(rb"(?s)\s*<.{0,500}urn:iso:std:iso:20022"): f"an ISO 20022 message, such as camt.053: {_ASK_THE_BANK}",
    re.compile(rb"(?i)\s*<(?:\?xml|!doctype|html|table)"): "XML or HTML: save it as CSV or .xlsx",
    _JSON: "JSON: `tollbook ingest` reads events, and --format freeswitch reads that switch's calls",
}


def is_json(head: bytes) -> bool:
    """Say whether a file that begins with these bytes holds JSON objects."""
    return _JSON.match(head) is not None


def describe_other_format(head: bytes) -> str | None:
    """Return what a file is and what to do about it, if its first bytes show that it is not a table."""
    return next((description for start, description in _DESCRIPTIONS.items() if start.match(head)), None)
