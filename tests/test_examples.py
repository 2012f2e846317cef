"""Every shipped example, run briefly, with a check of what it is there to show."""

import tomllib

import numpy as np
import pytest

import jaxarray as ja
from jaxarray.files.examples import examples
from tests import plain

pytestmark = pytest.mark.filterwarnings("ignore::jaxarray.ModelWarning")
RUN_IN_FULL_ELSEWHERE = {"sparse-linear", "yagi", "null-and-scan", "moxon-deck"}
TABLES = {name: tomllib.loads(text) for name, text in examples().items()}


def first_goal(result):
    return result.best.goals()[0].value


def on_steps(result):
    steps = np.angle(result.designs["currents"]) * 4 / np.pi
    return np.allclose(steps, steps.round(), atol=1e-9)


def trades(result):
    sidelobes, widths = result.goals["objectives"][result.pareto].T
    return len(widths) > 5 and (np.diff(sidelobes) > 0).all() and (np.diff(widths) < 0).all()


CHECKS = {
    "amplitude-taper": lambda r: (
        np.abs(r.designs["currents"]).min() >= 10 ** (-9 / 20) - 1e-9 and first_goal(r) < -25
    ),
    "cosecant-squared": lambda r: first_goal(r) < 0.06,
    "coupled-dipoles": lambda r: first_goal(r) < 3,
    "curtain-search": lambda r: first_goal(r) > 15,
    "log-periodic-search": lambda r: first_goal(r) > 5,
    "monopulse": lambda r: first_goal(r) < -14,
    "pareto": trades,
    "polygon": lambda r: (
        plain.least_gap(r.best.positions) >= 62 - 1e-6 and (r.best.positions[:, :2].min(1) <= 180.001).all()
    ),
    "quantized-phases": on_steps,
    "rhombic-search": lambda r: first_goal(r) > 10,
    "rings": lambda r: len(r.best.positions) == 142 and plain.least_gap(r.best.positions) >= 0.5 - 1e-9,
    "shaped-beam": lambda r: first_goal(r) <= 0,
    "sparse-disc": lambda r: plain.least_gap(r.best.positions) >= 0.5 - 1e-9 and first_goal(r) < -22,
    "superdirective": lambda r: first_goal(r) > 13 and r.best.feasible,
    "sweep": lambda r: (
        len(r.best_by_point()) == 5 and np.ptp(r.designs["positions"][-1]) == pytest.approx(20)
    ),
    "thinned": lambda r: (r.designs["currents"].sum(1) == 154).all(),
    "tolerance": lambda r: -26 < first_goal(r) < -22,
}


@pytest.mark.parametrize(
    "name", [name for name in TABLES if "vary" in TABLES[name] and name not in RUN_IN_FULL_ELSEWHERE]
)
def test_a_search(name, request):
    brief = {"search": {"starts": 48 if name == "pareto" else 4, "steps": 100, "polish": 0}}
    if name.endswith("-search"):
        brief["search"]["steps"] = 40
    if name in ("shaped-beam", "tolerance", "sparse-disc"):
        request.getfixturevalue("optimized")
    if name == "shaped-beam":
        brief = {"search": {"starts": 128, "polish": 0}}
    if name == "tolerance":
        brief["search"]["polish"] = 2
    if name == "sweep":
        brief["sweep"] = TABLES[name]["sweep"] | {"antenna.elements": [12]}
    assert CHECKS[name](ja.run(TABLES[name] | brief))


@pytest.mark.parametrize(
    ("name", "metric", "value", "within"),
    [
        ("dolph", "peak_sidelobe_db", -30, 1e-4),
        ("curtain", "gain_dbi", 13.69, 0.2),
        ("log-periodic", "gain_dbi", 6.21, 0.2),
        ("yagi-over-sea", "takeoff_deg", 41.9, 1),
    ],
)
def test_a_fixed_design(name, metric, value, within):
    metrics = ja.analyze(TABLES[name]).metrics
    assert metrics[metric] == pytest.approx(value, abs=within)
    if name == "log-periodic":
        assert metrics["resistance_ohm"] + 1j * metrics["reactance_ohm"] == pytest.approx(380 - 4j, rel=0.04)


def test_the_shared_experiments_are_the_shipped_ones(shared):
    for path in (shared / "configs").glob("*.toml"):
        assert ja.load(path).table() == ja.Experiment(**TABLES[path.stem]).table()
