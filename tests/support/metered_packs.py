"""A pack of one product, `line`, with one charge under test, `item`, and steps for stories about it."""

from tollbook.packs import read_pack

PACK = """
id: metered
title: Metered
carrier: Example
payment: {clause: "1", due_days: 30, late_fee_clause: "1", dispute_clause: "1"}
products:
  line:
    title: Line
    attributes: {commit: {type: number}, miles: {type: integer}, given_up: {type: integer}, lanes: {type: integer}}
    usage: {clause: "2", fields: {payphone: {type: flag}}}
    meters:
      gb: {unit: GB}
      gb-in: {unit: GB}
      seats: {unit: seats, measure: peak}
      mbps: {unit: Mbps, measure: percentile, percentile: 90}
    charges:
      item: {title: Item, clause: "3", FIELDS}
"""


def write_pack(folder, fields, more="", table="payphone,rate\ntrue,0.30\n,0.10\n"):
    """The charge is billed on usage unless `fields` say otherwise. `more` is YAML for the end of the file."""
    fields = fields if "bill:" in fields else f"bill: usage, {fields}"
    (folder / "tariff.yaml").write_text(PACK.replace("FIELDS", fields) + more)
    (folder / "rates.csv").write_text(table)
    return folder


def open_with(story, folder, fields, more="", day="2024-06-01", **install):
    """Open an account on January 1, 2025, with the service `s` installed on a day."""
    story.publish(read_pack(write_pack(folder, fields, more)), "2020-01-01")
    story.open(tariff="metered")
    story.tell(day, "service.installed", service="s", product="line", **install)


def read(story, meter, *quantities, day="2025-01-20", service="s"):
    """Record readings, and return the id of the last."""
    ids = [story.tell(day, "usage.metered", service=service, meter=meter, quantity=str(value)) for value in quantities]
    return ids[-1]


def talk(story, minutes, day="2025-01-20", **facts):
    story.tell(day, "usage.recorded", service="s", seconds=60 * minutes, calls=10, **facts)
