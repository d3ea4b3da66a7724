"""Small packs whose one product, `trunk`, is priced by a deck."""

from tollbook.packs import read_pack

HEADER = "prefix,destination,rate,increments,from,until,status\n"


def write_deck_pack(folder, rows, *, deck="", per_call="", usage="", charge="", charges=""):
    """Write a pack. `rows` is the deck's text, and the rest are further fields of the mappings that they name."""
    folder.mkdir(exist_ok=True)
    file = "deck.xlsx" if rows is None else "deck.csv"
    if rows is not None:
        (folder / file).write_text(rows)
    (folder / "tariff.yaml").write_text(f"""\
id: voice
title: Voice
carrier: A carrier
payment: {{clause: "1", dispute_clause: "1", due: {{days: 30}}}}
products:
  trunk:
    title: Trunk
    usage: {{clause: "2", per_call: {{deck: {{file: {file}, {deck}}}, {per_call}}}, {usage}}}
    charges:
      calls: {{title: Calls, bill: usage, rate: {file}, clause: "3", {charge}}}
      {charges}
""")
    return folder


def deck_pack(folder, rows, **fields):
    return read_pack(write_deck_pack(folder, rows, **fields))
