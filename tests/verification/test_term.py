"""`check` on terms, sound and with a planted error; and `verify` beyond the paper's equation."""

import numpy as np
import pytest

import fracpme as fp


def failed(report):
    return {name for name, check in report.items() if check.required and not check.ok}


class Heat(fp.Term):
    keeps_mass = keeps_sign = True
    depends_on_time = False

    def __init__(self, centre=2, limit=1, warming=0):
        self.centre, self.limit, self.warming = centre, limit, warming

    def rate(self, system, density, t):
        beside = sum(np.roll(density, side, axis) for side in (-1, 1) for axis in range(density.ndim))
        return (beside - self.centre * density.ndim * density) / system.grid.h**2 * (1 - self.warming * t)

    def max_step(self, system, density, t):
        return self.limit * system.grid.h**2 / (self.centre * density.ndim)


class Crowding(fp.Term):
    """The pressure u², whose energy is ∫ u³ / 3."""

    def __init__(self, share=1 / 3, depends_on_density=True):
        self.share, self.depends_on_density = share, depends_on_density

    def pressure(self, system, density, t):
        return density**2

    def energy(self, system, density, t):
        return self.share * system.mesh.integral(density**3)

    def max_step(self, system, density, t):
        return 1 / (2 * density.max() ** 2 * system.mesh.stiffness)


class Wind(fp.Term):
    depends_on_density = False

    def velocity(self, system, density, t, axis):
        return np.cos(t + axis)


class Harvest(fp.Term):
    def __init__(self, keeps_sign):
        self.keeps_sign = keeps_sign

    def rate(self, system, density, t):
        return np.full(density.shape, -0.01 * t)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("term", [Heat(), Crowding(), Wind(), Harvest(False)])
def test_a_sound_term_passes(term, dim):
    assert fp.check(term, dim=dim).require()["max_step"].measured > 0


@pytest.mark.parametrize(
    ("term", "rows"),
    [
        (Heat(centre=2.0001), {"keeps_mass"}),
        (Heat(limit=1.05), {"keeps_sign", "max_step"}),
        (Heat(limit=np.inf), {"keeps_sign", "max_step"}),
        (Heat(warming=1e-3), {"depends"}),
        (Crowding(share=0.333), {"energy"}),
        (Crowding(depends_on_density=False), {"depends"}),
        (Harvest(True), {"keeps_sign"}),
    ],
)
def test_a_planted_error_fails_its_row(term, rows):
    assert failed(fp.check(term)) == rows


@pytest.mark.parametrize("rate", [lambda u: u[1:], lambda u: u * np.nan, lambda u: np.negative(u, out=u)])
def test_a_term_that_breaks_its_contract_is_named(rate):
    with pytest.raises(fp.PartError, match="Term Mine"):
        fp.check(type("Mine", (fp.Term,), {"rate": lambda self, system, density, t: rate(density)}))


def test_a_term_is_checked_by_name_and_dim_is_for_terms_only():
    fp.register("wind")(Wind)
    assert fp.check("wind").subject.startswith("Wind")
    with pytest.raises(ValueError, match=r"verify\(dim=2\)"):
        fp.check("muscl", dim=2)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"diffusion": 1, "strength": -1, "source": lambda u, x: u}, ["strength", "diffusion", "source"]),
        ({"walls": (0, np.inf)}, ["walls"]),
        ({"reflecting": (0, 1)}, ["reflecting"]),
    ],
)
def test_verify_names_what_the_theorem_leaves_out_and_still_judges_the_parts(keywords, words):
    report = fp.Scheme(s=0.5, stepper="euler", **keywords).verify().require()
    assert report["A_c"].ok and report["paper_step"].ok and "does not cover" in str(report)
    assert all(word in gap and word in report.subject for word, gap in zip(words, report.gaps, strict=True))


def test_verify_tries_a_schemes_own_terms():
    report = fp.Scheme(s=0.5, terms=[Wind(), Heat(centre=2.1)]).verify()
    assert failed(report) == {"keeps_mass"} and "Heat" in report["keeps_mass"].detail
    assert report.gaps == ("it does not allow for terms=",)
