"""The loop as a lecturer meets it: one solve at a time, and its callbacks."""

import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from brute_force import true_front
from dlrp.mip import build, epsilon_constraint, epsilon_steps
from dlrp.mip.models.paper.witnesses import WITNESSES
from dlrp.mip.solvers.highs import HighsSolver
from dlrp.teaching.worked import front_instance
from support import assert_exact, assert_sound

INSTANCE = front_instance()
TRUTH = true_front(INSTANCE)


@pytest.fixture(scope="module")
def steps():
    return list(epsilon_steps(build(INSTANCE, "compact", strengthen=True)))


def open_share(step):
    """The share of the picture that has the colour of the open region, which lies beneath."""
    figure = step.figure()
    figure.axes[0].get_legend().remove()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    colour = np.multiply(figure.axes[0].get_facecolor(), 255).round()
    return (np.asarray(canvas.buffer_rgba()) == colour).all(axis=2).mean()


def test_each_step_is_the_optimum_within_its_epsilon(steps):
    assert [step.number for step in steps] == list(range(1, len(steps) + 1))
    assert [(step.goal, step.epsilon) for step in steps[:2]] == [
        ("cost", math.inf),
        ("time", math.inf),
    ]
    assert steps[1].point.time_s == pytest.approx(TRUTH[-1][1])
    for step in (steps[0], *steps[2:]):
        least = min(cost for cost, time_s in TRUTH if time_s <= step.epsilon)
        assert (step.point.cost, step.bound) == pytest.approx((least, least), abs=0.01)
        assert f"{step.point.time_s:,.2f} s" in str(step)
        assert_sound(INSTANCE, step.front, TRUTH)
    assert {step.front.status for step in steps[:-1]} == {"partial"}
    assert_exact(INSTANCE, steps[-1].front, TRUTH)


def test_the_open_region_of_the_picture_shrinks_to_nothing(steps):
    assert open_share(steps[1]) > open_share(steps[3]) > open_share(steps[-1]) == 0
    assert steps[0]._repr_png_().startswith(b"\x89PNG")


def test_nothing_is_solved_before_it_is_asked_for():
    requests = []

    class Counting(HighsSolver):
        def solve(self, request, budget):
            requests.append(request)
            return super().solve(request, budget)

    steps = epsilon_steps(build(WITNESSES[6].instance), solver=Counting)
    assert not requests
    assert next(steps).number == len(requests) == 1


def test_a_step_without_a_plan_says_so():
    model = build(WITNESSES[6].instance)
    model.o["H1"].fix(0)
    (step,) = epsilon_steps(model)
    assert (step.point, step.bound, step.front.status) == (None, math.inf, "infeasible")
    assert "no plan" in str(step) and open_share(step) == 0


def test_the_callbacks_hear_of_each_solve_and_each_note():
    notices, lines, fronts = [], [], []
    front = epsilon_constraint(
        build(WITNESSES[20].instance, "compact"),
        resolution=100,
        threads=1,
        on_notice=notices.append,
        on_progress=lines.append,
        on_front=fronts.append,
    )
    assert len(lines) == len(fronts) == front.run["solves"] and fronts[-1] == front
    assert notices == list(front.notes) and "coarse" in notices[0]
