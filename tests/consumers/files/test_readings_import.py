"""Importing a table of meter readings."""

import orjson

TABLE = "Account,Circuit,Timestamp,in,out\nBAN-1,s,2025-01-05 00:00,120.5,30\nBAN-1,s,2025-01-05 00:05,90,n/a\n"


def test_each_meter_of_a_table_is_imported_once(cli, tmp_path):
    file = tmp_path / "samples.csv"

    def import_meter(name, table=TABLE):
        file.write_text(table)
        options = ["--map", f"quantity={name}", "--set", f"meter={name}", "--timezone", "UTC", "--json"]
        _, out, _ = cli("import", "readings", file, *options, "--db", f"sqlite:///{tmp_path}/l.db")
        counts = orjson.loads(out)
        return counts["accepted"], counts["duplicate"], counts["rejected"]

    assert import_meter("in") == (2, 0, 0)
    assert import_meter("out") == (1, 0, 1)
    assert import_meter("in", TABLE.replace("120.5", "121")) == (0, 1, 1)
