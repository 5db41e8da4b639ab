"""Discrete time: the simulator beside NDlib and graph-tool, and the reach of the exact chain."""

import importlib.util
import json
import subprocess
import sys
import time

import networkx as nx
import numpy as np

import sirsnet as sn

NODES, STEPS = 2000, 200
INFECTION, RECOVERY, WANING = 0.05, 0.2, 0.1
FIRST_CASES = range(100)

# graph-tool is not on PyPI, so it usually belongs to the system's Python.
GRAPH_TOOL = """
import json, sys, time
import graph_tool as gt
from graph_tool.dynamics import SIRSState

nodes, edges, cases, (infection, recovery, waning), steps, runs = json.load(sys.stdin)
gt.openmp_set_num_threads(1)
gt.seed_rng(1)
graph = gt.Graph(directed=False)
graph.add_vertex(nodes)
graph.add_edge_list(edges)
began, ends = time.process_time(), []
for _ in range(runs):
    start = graph.new_vertex_property("int32_t")
    start.a[cases] = 1
    state = SIRSState(graph, beta=infection, gamma=recovery, mu=waning, s=start)
    state.iterate_sync(niter=steps)
    ends.append(float((state.get_state().a == 1).mean()))
print(json.dumps([time.process_time() - began, sum(ends) / runs]))
"""


def _graph():
    return nx.gnm_random_graph(NODES, 10 * NODES, seed=1)


def _ours(model, runs=500):
    """Node updates for each CPU second, and the final prevalence."""
    start = model.infect(FIRST_CASES)
    sn.discrete.simulate(model, start, 1, runs=1)
    began = time.process_time()
    result = sn.discrete.simulate(model, start, STEPS, runs, seed=1, workers=1)
    return NODES * STEPS * runs / (time.process_time() - began), result.prevalence[-1]


def _beside(name, factor, seconds=None, runs=None, prevalence=None):
    rate, ours = _ours(sn.SIRS(_graph(), INFECTION, RECOVERY, WANING))
    target, measured = f"{factor} times {name}", f"{rate / 1e6:.0f} M node updates/s"
    if seconds is None:
        return {"target": target, "measured": f"{measured}; {name} is not installed", "met": None}
    if abs(prevalence - ours) > 0.03:
        raise AssertionError(f"{name} ends at {prevalence:.3f} and sirsnet at {ours:.3f}.")
    peer = NODES * STEPS * runs / seconds
    measured = f"{rate / peer:.3g} times ({measured} against {peer / 1e6:.2g} M)"
    return {"target": target, "measured": measured, "met": rate >= factor * peer}


def discrete_beside_ndlib(runs=3):
    """Discrete time, N=2,000, mean degree 20, one core, beside NDlib."""
    if importlib.util.find_spec("ndlib") is None:
        return _beside("NDlib", 250)
    from ndlib.models import ModelConfig, epidemics

    graph, ends = _graph(), []
    began = time.process_time()
    for seed in range(runs):
        model, settings = epidemics.SIRSModel(graph, seed=seed), ModelConfig.Configuration()
        for name, value in {"beta": INFECTION, "gamma": RECOVERY, "eta": WANING}.items():
            settings.add_model_parameter(name, value)
        settings.add_model_initial_configuration("Infected", list(FIRST_CASES))
        model.set_initial_status(settings)
        ends.append(model.iteration_bunch(STEPS + 1, node_status=False)[-1]["node_count"][1])
    return _beside("NDlib", 250, time.process_time() - began, runs, np.mean(ends) / NODES)


def discrete_beside_graph_tool(runs=50):
    """Discrete time, N=2,000, mean degree 20, one core, beside graph-tool."""
    rates = INFECTION, RECOVERY, WANING
    work = json.dumps([NODES, list(_graph().edges), list(FIRST_CASES), rates, STEPS, runs])
    for python in (sys.executable, "/usr/bin/python3"):
        try:
            subprocess.run([python, "-c", "import graph_tool"], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        answer = subprocess.check_output([python, "-c", GRAPH_TOOL], input=work, text=True)
        seconds, prevalence = json.loads(answer)
        return _beside("graph-tool", 4, seconds, runs, prevalence)
    return _beside("graph-tool", 4)


def discrete_weighted():
    """Discrete time with heavy-tailed weights and rates by node, against the uniform case."""
    plain, rng = sn.SIRS(_graph(), INFECTION, RECOVERY, WANING), np.random.default_rng(1)
    weights = plain.network.matrix.copy()
    weights.data = rng.pareto(2, weights.nnz)
    rates = np.c_[[INFECTION, RECOVERY, WANING, 0.01]] * rng.uniform(0.5, 1.5, (4, NODES))
    ratio = _ours(plain)[0] / _ours(sn.SIRS(weights, *rates))[0]
    return {"target": "within 3 times", "measured": f"{ratio:.2f} times", "met": ratio <= 3}


def discrete_mixing_time():
    """Exact mixing time from the worst start, 7 nodes with vaccination, above the threshold."""
    model = sn.SIRS(nx.complete_graph(7), 0.5, 0.05, 0.5, 0.05)
    began = time.process_time()
    steps = sn.discrete.mixing_time(model)
    seconds = time.process_time() - began
    measured = f"{seconds:.1f} s for {steps:.2g} steps"
    return {"target": "60 s", "measured": measured, "met": seconds <= 60}


CASES = [discrete_beside_ndlib, discrete_beside_graph_tool, discrete_weighted, discrete_mixing_time]
