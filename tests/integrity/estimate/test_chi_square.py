import pytest
from scipy.special import chdtri

from stationd.integrity.estimate.chi_square import upper_quantile


@pytest.mark.parametrize("alpha", [0.999, 0.5, 0.05, 1e-5, 1e-7, 1e-30, 1e-300])
def test_it_agrees_with_scipy(alpha):
    for dof in (1, 2, 3, 4, 7, 30, 61, 300):
        assert upper_quantile(dof, alpha) == pytest.approx(chdtri(dof, alpha), rel=1e-8)
