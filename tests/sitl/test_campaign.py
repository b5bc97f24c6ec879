import pytest

from tests.support.campaign import Mission


@pytest.mark.parametrize("seed", range(16))
def test_no_mix_of_faults_breaks_a_safety_rule(seed):
    verdict = Mission(seed).run()
    assert verdict.violations == [], verdict.faults
