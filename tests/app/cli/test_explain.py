"""`tollbook explain`."""

import pytest

pytestmark = pytest.mark.usefixtures("billed_folder")


def test_explaining_a_bill_points_to_its_lines(cli):
    status, _, err = cli("explain", "A-0001")
    assert status == 1
    assert "A-0001 is a bill: name one of its lines" in err
