"""Nodes visited in another process, against brute force and reference fronts."""

import math
from itertools import count

import psutil
import pytest

from brute_force import random_instance, true_front
from dlrp.instances.results.curve import BoundCurve
from dlrp.instances.runtime.budget import Budget
from dlrp.instances.runtime.link import Link
from dlrp.instances.runtime.processes import Process
from dlrp.mip.trips import prove, remote, search
from dlrp.mip.trips.core.columns import Columns
from dlrp.mip.trips.core.problem import Problem
from dlrp.mip.trips.master.trips import trips_of
from support import assert_exact, assert_sound, reference, reference_plans
from trips_support import root_of


@pytest.fixture
def at_once(monkeypatch):
    """The first thread of a search gets a process for its first node. Lists the answers."""
    answers, visit = [], remote.Remote.visit

    def new_remote(self):
        with self._changed:
            if not self._remotes:
                self._remotes.append(remote.Remote(self.context))
                return self._remotes[0]

    def listed(self, *given):
        answers.append(visit(self, *given))
        return answers[-1]

    monkeypatch.setattr(search.Search, "_new_remote", new_remote)
    monkeypatch.setattr(remote.Remote, "visit", listed)
    return answers


@pytest.fixture(scope="module")
def started():
    process = Process([remote.__name__])
    yield process
    process.close()


@pytest.fixture
def one_process(started, monkeypatch):
    """Searches share a process, since each would take a second to start."""

    class Lent:
        def __init__(self, *given):
            self.stream, self.close = started.stream, lambda: None

    monkeypatch.setattr(remote, "Process", Lent)


@pytest.mark.parametrize("seed", range(100, 130))
def test_agrees_with_brute_force(seed, at_once, one_process):
    instance = random_instance(seed, 5, operations=seed % 2 == 1)
    measure, objective = ("total", "total", "latest")[seed % 3], ("both", "cost")[seed % 5 == 0]
    front = prove(instance, objective=objective, time_measure=measure, threads=1)
    assert_exact(instance, front, true_front(instance, measure))
    assert len(at_once) == front.run["nodes"]


@pytest.mark.parametrize("name", ["epn-12-2", "epn-14-1", "epn-16-3"])
def test_a_thread_and_a_process_share_a_tree(name, at_once, one_process, monkeypatch):
    instance, truth = reference(name)
    assert_exact(instance, prove(instance, threads=2), truth)
    assert at_once


def test_the_thread_takes_over_from_a_process_that_is_killed(at_once, monkeypatch, surviving):
    calls, read = count(), Link.read
    before = set(psutil.Process().children())

    def kill_after_two(link, message):
        if next(calls) == 1:
            [child] = set(psutil.Process().children()) - before
            child.kill()
        return read(link, message)

    monkeypatch.setattr(Link, "read", kill_after_two)
    instance, truth = reference("epn-14-1")
    front = prove(instance, threads=1)
    assert_exact(instance, front, truth)
    assert len(at_once) == 2 < front.run["nodes"] and "helper process was lost" in front.notes[0]


def test_a_search_cut_short_leaves_no_process_and_no_false_claim(at_once):
    before = set(psutil.Process().children())
    instance, truth = reference("epn-16-3")
    front = prove(instance, threads=1, budget=Budget(0.3))
    assert at_once or front.status != "exact"
    assert_sound(instance, front, truth)
    assert not psutil.wait_procs(set(psutil.Process().children()) - before, timeout=60)[1]


def test_both_ends_of_a_link_keep_and_forget_the_same_parts():
    problem, links = Problem(reference("epn-8-2")[0]), [Link((Columns,), 3) for _ in range(2)]
    parts = [trips_of(problem, [(0, [problem.first_site + k])]) for k in range(5)]
    for turn, chosen in enumerate(([0, 1], [1, 2, 1], [3, 4, 0, 2], [0, 1], [4, 4], [2, 3, 0])):
        sent = [parts[k] for k in chosen]
        got = links[1].read(links[0].write(sent))
        assert [part.stops.tolist() for part in got] == [part.stops.tolist() for part in sent]
        if turn % 2:
            assert links[0].read(links[1].write(got[-1])) is sent[-1]


def test_a_node_from_another_region_brings_the_edge_that_it_was_closed_by():
    instance, plans = reference("epn-8-2")[0], reference_plans("epn-8-2")
    (ours, *_), (theirs, *_) = (root_of(instance, "both", plans[k::2]) for k in range(2))
    dearest = ours.region.problem.accept(plans)[-1].cost
    theirs.region.offer([], BoundCurve([(math.inf, dearest)]))
    ours.adopt(ours.root, theirs.root, theirs.region.state)
    assert [point.plan for point in ours.region.found] == plans
    assert ours.region.nadirs[:, 0].max() <= dearest
