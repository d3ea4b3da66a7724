"""`tollbook import`."""

from pathlib import Path

import pytest

from tollbook import examples

pytestmark = pytest.mark.usefixtures("billed_folder")


def test_a_switch_file_read_as_a_table_names_the_option_that_reads_it(cli):
    status, _, err = cli("import", "usage", Path(examples.__file__).parent / "asterisk.csv")
    assert status == 1
    assert "--format for a switch's file" in err
