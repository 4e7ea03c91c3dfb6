import pytest

from tests.stress.agreement import ROWS, worst_difference


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_random_trades_agree_with_quantlib(row):
    assert worst_difference(row, 10) <= row.tolerance
