"""Reflecting ends at a fixed h, against the even solution on the torus of twice the size."""

import itertools

import numpy as np
import pytest

import fracpme as fp

CASES = {
    "the paper's scheme": (1, {"s": 0.5}),
    "another quadrature": (1, {"s": 0.3, "m": 3, "laplacian": "quadratic", "gradient": "muscl", "stepper": "ssprk2"}),
    "weno": (1, {"s": 0.8, "gradient": "weno", "stepper": "ssprk3", "pressure_exponent": 2}),
    "fast diffusion": (1, {"s": 0.5, "m": 1.5}),
    "m = 1": (1, {"s": 0.5, "m": 1}),
    "local": (1, {"s": 1, "potential": np.square}),
    "attraction": (1, {"s": 0.2, "strength": -0.5, "diffusion": 0.3, "source": lambda u, x: u * (np.cos(x) - u)}),
    "plane": (2, {"s": 0.4, "gradient": "muscl", "diffusion": 0.01, "mobility": fp.Saturating(3)}),
    "space": (3, {"s": 0.6, "potential": lambda x, y, z: x * x - np.cos(y * z)}),
}


@pytest.mark.parametrize(("dim", "keywords"), CASES.values(), ids=CASES)
def test_it_is_the_even_solution_on_the_doubled_torus(dim, keywords):
    h, shape = 0.125, (8, 5, 2)[:dim]
    values = np.random.default_rng(dim).uniform(0.2, 2, shape)
    options = {"h": h, "times": 0.02, "tau": 1e-3}
    ours = fp.Scheme(reflecting=[(0, n * h) for n in shape], **keywords).solve(values, **options)[-1]
    even = np.pad(values, [(n, 0) for n in shape], mode="symmetric")
    torus = fp.Scheme(periodic=[(-n * h, n * h) for n in shape], **keywords).solve(even, **options)[-1]
    assert np.abs(ours.density - values).max() > 1e-3
    np.testing.assert_allclose(ours.density, torus.density[tuple(slice(n, None) for n in shape)], rtol=0, atol=1e-13)


def test_an_interaction_has_no_mirror_images():
    """With W = x² / 2 and mass 1, the force is that of V = (x - mean)² / 2."""
    scheme = fp.Scheme(strength=0, interaction=lambda x: x * x / 2, reflecting=(0.3, 2.3))
    state = scheme.solve(fp.Box(0.5, 1.5), h=0.1, times=0)[0]
    np.testing.assert_allclose(fp.velocity(state, scheme), np.r_[0, 1 - state.grid.edges()[1:-1], 0], atol=1e-12)


@pytest.mark.parametrize("domain", ["reflecting", "walls"])
def test_a_velocity_of_your_own_stops_at_the_ends(domain):
    class Wind(fp.Term):
        def velocity(self, system, density, t, axis):
            return 1.0 + axis

    common = {"s": 0.5, domain: [(0, 1), (-0.5, 0.25)], "gradient": "muscl"}
    schemes = fp.Scheme(terms=[Wind()], **common), fp.Scheme(potential=lambda x, y: -x - 2 * y, **common)
    ours, theirs = (scheme.solve(np.ones((8, 6)), h=0.125, times=0.05, tau=0.005)[-1] for scheme in schemes)
    np.testing.assert_allclose(ours.density, theirs.density, rtol=1e-12)


def test_a_point_mass_may_sit_in_a_corner():
    for corner in itertools.product((0.1, 0.9), (-1, 0)):
        scheme = fp.Scheme(s=0.5, reflecting=[(0.1, 0.9), (-1, 0)])
        start, end = scheme.solve(fp.Dirac(2, corner), h=0.2, times=[0, 0.5])
        assert start.density.max() * 0.04 == pytest.approx(2, rel=1e-13)
        assert end.mass == pytest.approx(2, rel=1e-14)


def test_a_state_of_another_domain_has_no_energy_here():
    state = fp.Scheme(s=0.5).solve(fp.Box(0, 0.5), h=0.1, times=0)[0]
    with pytest.raises(ValueError, match=r"has reflecting=.*must fill"):
        fp.energy(state, fp.Equation(s=0.5, reflecting=(0, 1)))


def test_a_gradient_that_favours_one_side_cannot_be_mirrored():
    class Lopsided(fp.GradientDiscretization):
        def slopes(self, density):
            backward, forward = fp.Upwind().slopes(density)
            return backward, forward / 2

    with pytest.raises(fp.PartError, match="favours left or right"):
        fp.Scheme(s=0.5, reflecting=(0, 1), gradient=Lopsided()).solve(fp.Box(0, 0.5), h=1 / 8, times=1)
