"""Spectra and their bounds, against printed values, closed forms and dense eigenvalues."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import sirsnet as sn
from sirsnet import stability
from sirsnet.stability import _eigenvalues

SEEDS = st.integers(0, 2**32)
PRINTED = json.loads((Path(__file__).parents[1] / "data/published/gatti_matrices.json").read_text())


def five(case):
    printed = PRINTED["five_populations"]
    return sn.SIRS(printed["matrix"], 1, printed[f"recovery_{case}"], printed["waning"])


def any_model(seed):
    """Often reducible, with some SIS and some vaccinated nodes, on either side of the threshold."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    matrix = rng.random((size, size)) * (rng.random((size, size)) < rng.uniform(0.2, 1))
    infection, recovery, waning, vaccination = 10 ** rng.uniform(-1, 1, (4, size))
    waning[rng.random(size) < 0.2] = np.inf
    return sn.SIRS(
        matrix, 3 * infection, recovery, waning, vaccination * rng.integers(2, size=size)
    )


def test_section_5_1():
    result = stability.analyse(five("above"))
    infected = [0.349544, 0.114852, 0.110848, 0.125126, 0.355376]
    assert result.equilibrium.infected == pytest.approx(infected, abs=1e-6)
    assert result.abscissa == pytest.approx(-0.3505715, abs=1e-7)
    assert result.rate_bound == stability.rate_bound(five("above")) == 0.1
    assert result.to_frame().shape == (10, 2)
    below = stability.analyse(five("below"))
    assert (below.abscissa, below.rate_bound) == pytest.approx((-0.1, 0.1))


@given(SEEDS)
def test_the_jacobian_is_the_derivative(seed):
    model = any_model(seed)
    size, immune = len(model.network), np.isfinite(model.waning)
    infected, recovered = np.random.default_rng(seed).uniform(0, 0.5, (2, size))

    def drift(y):
        ill, well = y[:size], np.zeros(size, complex)
        well[immune] = y[size:]
        rest = 1 - ill - well
        gain = model.recovery * ill + model.vaccination * rest
        cases = rest * (model.network.matrix @ (model.infection * ill))
        return np.r_[cases - model.recovery * ill, gain[immune] - model.waning[immune] * y[size:]]

    y = np.r_[infected, recovered[immune]]
    expected = np.array([drift(y + 1e-20j * e).imag / 1e-20 for e in np.eye(len(y))]).T
    found = stability.jacobian(model, model.state(infected, recovered))
    assert found.toarray() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("recovery", "waning", "kind"), [(0.3, 2, "node"), (0.3, 0.1, "spiral"), (2, 1, "node")]
)
def test_node_or_spiral(recovery, waning, kind):
    assert stability.analyse(sn.SIRS([[1]], 1, recovery, waning)).kind == kind


def test_the_period_of_one_population():
    assert stability.analyse(sn.SIRS([[1]], 2, 1, 1)).period == pytest.approx(8 * np.pi / 7**0.5)


@settings(max_examples=60)
@given(SEEDS)
def test_the_rate_bound_holds(seed):
    model = any_model(seed)
    result = stability.analyse(model)
    dense = np.linalg.eigvals(stability.jacobian(model).toarray())
    assert result.eigenvalues.real == pytest.approx(np.sort(dense.real)[::-1], abs=1e-6)
    assert 0 < result.rate_bound <= -result.abscissa * (1 + 1e-9)


def test_fast_vaccination_needs_a_smaller_bound():
    result = stability.analyse(sn.SIRS([[1]], 1, 0.1, 1, 5))
    assert result.equilibrium.infected[0] == pytest.approx(0.364, abs=1e-3)
    assert result.abscissa == pytest.approx(-0.0635, abs=1e-4)
    assert result.rate_bound == pytest.approx(-result.abscissa)


def test_limits():
    ring = nx.cycle_graph(4)
    sis = stability.analyse(sn.SIRS(ring, 1, 1, np.inf, 3))
    assert sis.eigenvalues == pytest.approx([-1, -2, -2, -3])
    assert sis.rate_bound == pytest.approx(1)
    assert stability.analyse(sn.SIRS(ring, 1, 0, 3)).rate_bound == pytest.approx(2)
    critical = stability.analyse(sn.SIRS(ring, 0.5, 1, 1))
    assert critical.rate_bound is None and "marginal" in repr(critical)
    assert stability.analyse(sn.SIRS(ring, 1, 1, 0, 0.5)).abscissa == pytest.approx(-0.5)
    with pytest.raises(ValueError, match="meanfield.solve"):
        stability.analyse(sn.SIRS(ring, 1, 1, 0))


def test_a_part_at_its_threshold_has_no_bound():
    assert stability.rate_bound(sn.SIRS(np.diag([3, 1]), 1, 1, 1)) is None
    assert stability.rate_bound(sn.SIRS(np.diag([3, 0.9]), 1, 1, 1)) == pytest.approx(0.1)


@given(SEEDS)
def test_the_discs_cover_zero_at_eigenvalues_and_not_beyond_the_bound(seed):
    (model,) = stability.random_models(1, seed)
    result = stability.analyse(model)
    centres, radii = stability.discs(model, result.eigenvalues[0])
    assert (np.abs(centres) <= radii + 1e-7 * result.equilibrium.infected).any()
    for height in (0, 0.1, 3):
        centres, radii = stability.discs(model, complex(-0.999 * result.rate_bound, height))
        assert (centres.real + radii < 0).all()


GRAPHS = {
    "hubs": nx.barabasi_albert_graph(150, 2, seed=1),
    "regular": nx.random_regular_graph(4, 150, seed=1),
    "path": nx.path_graph(150),
    "ring": nx.cycle_graph(150, nx.DiGraph),
    "star": nx.star_graph(150),
    "parts": nx.gnp_random_graph(200, 0.015, seed=1, directed=True),
}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize(("r0", "waning"), [(0.8, 1), (2, 1e-3), (3, 2), (2, np.inf)])
def test_iteration_finds_the_rightmost_eigenvalues(graph, r0, waning, monkeypatch):
    model = sn.SIRS(GRAPHS[graph], 1, 1, waning).with_r0(r0)
    whole = stability.analyse(model).eigenvalues
    monkeypatch.setattr(_eigenvalues, "_DENSE", 50)
    result = stability.analyse(model, count=4)
    assert 1 <= len(result.eigenvalues) <= 4
    assert result.abscissa == pytest.approx(whole[0].real, rel=1e-6)
    misses = np.abs(result.eigenvalues[:, None] - whole).min(axis=1)
    assert misses.max() <= 10 * result.residual + 1e-6 * abs(whole[0])


def test_a_long_directed_ring_against_its_fourier_modes():
    size, recovery, waning = 3000, 1, 0.05
    matrix = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size)
    force = 1.5 * waning / (waning + recovery)
    modes = recovery * np.exp(2j * np.pi * np.arange(size) / size) - recovery - force
    blocks = np.array([[[mode, -force], [recovery, -waning]] for mode in modes])
    result = stability.analyse(sn.SIRS(matrix, 2.5, recovery, waning))
    assert result.abscissa == pytest.approx(np.linalg.eigvals(blocks).real.max(), rel=1e-7)


def test_a_network_too_large_to_factorise():
    result = stability.analyse(sn.SIRS(nx.random_regular_graph(8, 6000, seed=1), 0.25, 1, 1), 2)
    assert result.eigenvalues == pytest.approx(-0.75 + np.array([1j, -1j]) * 7**0.5 / 4, rel=1e-6)


def test_bad_arguments():
    with pytest.raises(TypeError, match="sn.SIRS"):
        stability.analyse(nx.path_graph(3))
    with pytest.raises(ValueError, match="count"):
        stability.analyse(five("above"), 0)
    with pytest.raises(ValueError, match="too large"):
        size = 200_000
        ring = sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size)
        stability.analyse(sn.SIRS(ring, 0.5, 1, 1), count=2 * size)
    with pytest.raises(ValueError, match="infection in every node"):
        stability.discs(five("below"))
    with pytest.raises(ValueError, match="point"):
        stability.discs(five("above"), -0.1)
    with pytest.raises(TypeError, match="point"):
        stability.discs(five("above"), "0")


def test_algorithm_1_falls_to_the_equilibrium():
    model = five("above")
    iterates = stability.iterate(model, tolerance=1e-13)
    assert (np.diff(iterates.infected, axis=0) <= 0).all()
    assert stability.distance(model, iterates[-1]) < 1e-12
    assert len(stability.iterate(model, 0.01, steps=3).times) == 4
    image = stability.fixed_point_map(model, [0.3, 0.001, 0.001, 0.001, 0.001])
    assert image[0] == pytest.approx(0.2663, abs=1e-4)


def test_the_printed_out_regular_matrix():
    printed = PRINTED["out_regular"]
    model = sn.SIRS(printed["matrix"], 1, printed["recovery"], printed["waning"])
    assert stability.closed_form(model).infected == pytest.approx(0.09655562, abs=1e-8)


@given(SEEDS, st.booleans())
def test_closed_forms_equal_the_solver(seed, regular):
    rng = np.random.default_rng(seed)
    a, b, recovery, waning, vaccination = 10 ** rng.uniform(-1, 1, (5, 4))
    matrix = np.outer(a * [1, 1, 1, rng.integers(2)], b)
    if regular:
        matrix = rng.random((4, 4))
        sums = matrix @ (waning / (waning + recovery))
        matrix *= (recovery * (waning + vaccination) / (waning + recovery) / sums)[:, None]
    model = sn.SIRS(matrix, 1, recovery, waning, vaccination).with_r0(rng.uniform(0.5, 5))
    assert stability.distance(model, stability.closed_form(model)) < 1e-10


def test_no_closed_form():
    with pytest.raises(ValueError, match="neither"):
        stability.closed_form(five("above"))
    with pytest.raises(ValueError, match="waning is 0"):
        stability.iterate(five("above").replace(waning=0))
    with pytest.raises(ValueError, match="recovery"):
        stability.closed_form(sn.SIRS([[1]], 1, 0, 1))
