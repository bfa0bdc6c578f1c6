import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import sampled

import fracpme as fp
from fracpme.lattice.domains.whole_space import WholeSpace
from fracpme.lattice.levels.narrow import narrow_masses

BODY = fp.Gaussian() + fp.Box(-1, 2, 0.3)


def test_neither_a_smooth_peak_nor_a_jump_is_narrow():
    assert max(narrow_masses(sampled(BODY, h=0.02), WholeSpace())) < 1e-4


@given(st.floats(1e-3, 0.1), st.sampled_from([1, -1]), st.floats(-0.7, 1.7))
def test_a_point_mass_is_found_on_any_slope(mass, sign, place):
    assert max(narrow_masses(sampled(BODY + fp.Dirac(sign * mass, place), h=0.02), WholeSpace())) == pytest.approx(
        mass, rel=0.05
    )
