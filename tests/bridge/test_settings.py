"""What each option implies, and which are refused."""

import inspect
import math
from typing import get_args

import numpy as np
import pytest

import dlrp
from dlrp import InputError
from dlrp.bridge import indicators
from dlrp.bridge.settings import Algorithm, settle
from dlrp.heuristic.search import ALGORITHMS


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("auto", "trips", "memetic", 60)),
        ({"method": "exact"}, ("exact", "trips", "memetic", None)),
        ({"method": "exact", "time_limit": 5}, ("exact", "trips", "memetic", 5)),
        ({"formulation": "paper"}, ("exact", "paper", "memetic", None)),
        ({"formulation": "paper", "algorithm": "paper"}, ("exact", "paper", "paper", None)),
        ({"formulation": "compact", "method": "auto"}, ("auto", "compact", "memetic", 60)),
        ({"algorithm": "idbea"}, ("heuristic", None, "idbea", 10)),
        ({"method": "heuristic", "generations": 9}, ("heuristic", None, "memetic", None)),
        (
            {"algorithm": "paper", "generations": 9, "time_limit": 2},
            ("heuristic", None, "paper", 2),
        ),
        ({"generations": 9}, ("auto", "trips", "memetic", 60)),
        ({"solver": "SCIP"}, ("auto", "compact", "memetic", 60)),
        ({"warm_start": False}, ("auto", "trips", None, 60)),
        ({"time_limit": math.inf}, ("auto", "trips", "memetic", None)),
    ],
)
def test_implications(options, expected):
    chosen = settle(**options)
    assert (chosen.method, chosen.formulation, chosen.algorithm, chosen.time_limit) == expected


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "fast"}, "auto, exact or heuristic"),
        ({"formulation": "arcs"}, "paper, compact, trips or subsets"),
        ({"algorithm": "tabu"}, "memetic"),
        ({"objective": "energy"}, "both, cost or time"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
        ({"time_limit": "60"}, "time limit"),
        ({"generations": 0}, "generations"),
        ({"generations": 2.5}, "generations"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": math.nan}, "resolution"),
        ({"resolution": math.inf}, "resolution"),
        ({"method": "heuristic", "formulation": "paper"}, "proves nothing"),
        ({"method": "heuristic", "warm_start": False}, "proves nothing"),
        ({"method": "heuristic", "time_limit": math.inf}, "finite time limit"),
        ({"formulation": "trips", "solver": "scip"}, "no other solver"),
    ],
)
def test_refusals(options, named):
    with pytest.raises(InputError, match=named):
        settle(**options)


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as refusal:
        settle(method="fast", seed=-1, threads=0)
    assert len(refusal.value.faults) == 3


def test_every_heuristic_can_be_chosen():
    assert get_args(Algorithm) == ALGORITHMS


REQUIRED = {
    dlrp.solve: {"instance": "town-6"},
    dlrp.verify: {"instance": "town-6", "front": [(1e5, 1e5)]},
    dlrp.compare: {"instance": "town-6", "fronts": [[(1e5, 1e5)]]},
    dlrp.study.algorithms: {"sizes": [3]},
    dlrp.study.modes: {"sizes": [3]},
    dlrp.study.sweep: {"sizes": [3], "vary": {"drone.speed_m_s": [9]}},
    dlrp.study.formulations: {"sizes": [3]},
    indicators.hypervolume: {"front": [(1, 1)], "box": indicators.box_around([(1, 1)])},
    indicators.epsilon_distance: {"front": [(1, 1)], "reference": [(1, 1)]},
    indicators.pairs: {},
}


@pytest.mark.parametrize("function", REQUIRED, ids=lambda function: function.__name__)
def test_a_wrong_type_anywhere_is_our_own_error(function):
    for name in inspect.signature(function).parameters:
        for wrong in (object(), [object()], {"a": [object()]}, 2j, np.ones((2, 3)), b"a"):
            try:
                with pytest.raises(InputError):
                    function(**{**REQUIRED[function], name: wrong})
            except BaseException as error:
                error.add_note(f"{name}={wrong!r}")
                raise
