"""Every case of the validation set, which takes a minute or two each."""

import pytest

from tests.floors.validation import AT_HAND, beside_truth


@pytest.mark.validate
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("name", AT_HAND)
def test_the_estimate_is_within_a_factor_of_2_of_the_truth(name):
    table = beside_truth(name)
    assert table.beyond.between(0.5, 2).all(), table.to_string()
