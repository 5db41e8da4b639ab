import numpy as np
import pytest
from matplotlib.figure import Figure

import sirsnet as sn

NET = sn.Network(np.eye(2), labels=[("a", 1), "b"], sizes=[1, 3])
INFECTED = np.array([[1, 0], [0.5, 0.25]])
TRAJECTORY = sn.Trajectory(NET, np.array([0.0, 2.0]), 1 - INFECTED, INFECTED, 0 * INFECTED)
ENSEMBLE = sn.Ensemble(NET, np.array([1.0]), np.array([[[3, 1, 0]], [[0, 3, 1]]]), seed=7)


def test_prevalence_is_weighted_by_size():
    assert TRAJECTORY.prevalence.tolist() == [0.25, 0.3125]
    assert TRAJECTORY[1].prevalence == 0.3125


def test_ensemble_statistics():
    assert ENSEMBLE.prevalence.tolist() == [0.5]
    np.testing.assert_allclose(ENSEMBLE.stderr, [0.25])
    assert np.isnan(sn.Ensemble(NET, ENSEMBLE.times, ENSEMBLE.totals[:1], seed=7).stderr).all()


def test_frames_are_tidy():
    assert TRAJECTORY.to_frame().iloc[2].tolist() == [2, ("a", 1), 0.5, 0.5, 0]
    assert TRAJECTORY[0].to_frame().node.tolist() == [("a", 1), "b"]
    last = {"run": 1, "time": 1, "susceptible": 0, "infected": 3, "recovered": 1}
    assert ENSEMBLE.to_frame().iloc[1].to_dict() == last


def test_plots_draw_the_prevalence():
    for result in (TRAJECTORY, ENSEMBLE):
        ax = result.plot(Figure().subplots())
        np.testing.assert_allclose(ax.lines[1].get_ydata(), result.prevalence)
    assert len(ax.collections) == 3


@pytest.mark.parametrize("index", [slice(1, None), [0, 1], 1.5, "infected"])
def test_a_trajectory_is_indexed_by_one_position(index):
    path = sn.Trajectory(sn.Network([[1]]), np.arange(2.0), *np.full((3, 2, 1), 1 / 3))
    assert len(list(path)) == 2
    with pytest.raises(TypeError, match="one position"):
        path[index]
