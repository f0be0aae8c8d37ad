"""Proofs in words, failures, ties, and which theorem applies."""

import numpy as np
import pytest

import netequil as ne
from benchmarks.networks import affine_network
from tests.support import faults_of, two_markets

FIXED = [{"node": "B", "good": "wheat", "quantity": 50}]
CURVED = {"good": "wheat", "quantity": 5, "price": 40, "elasticity": -0.5, "form": "isoelastic"}
CYCLE = [
    {"from": "A", "to": "B", "cost": 1},
    {"from": "B", "to": "C", "cost": 1},
    {"from": "C", "to": "A", "cost": -5},
]


@pytest.mark.parametrize("method", ["auto", "interior", "slcp"])
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (two_markets(links=CYCLE), r"cycle A > B > C > A has negative cost \(-3 a unit\)"),
        (
            two_markets({"capacity": 30}, demand=FIXED),
            "wheat at B cannot be met. It is 50, and at most 30 .* from A to B",
        ),
        (two_markets({"capacity": 49.9999, "tariff_rate": 0.3}, demand=FIXED), "at most 49.9999"),
        (
            two_markets(
                demand=FIXED, limits=[{"name": "quota", "where": {"to": "B"}, "quantity": 1}]
            ),
            "the limit 'quota'",
        ),
        (
            two_markets({"from": "B", "to": "A"}, demand=[*FIXED, {"node": "A", **CURVED}]),
            "wheat at B cannot be met",
        ),
        (
            two_markets({"capacity": 0}, demand=[{"node": "B", **CURVED}]),
            "wheat at B is positive at every price",
        ),
        (
            two_markets(supply=[{"node": "A", "price": 5}], demand=[{"node": "B", "price": 20}]),
            "gain without limit from buying .* at A, selling",
        ),
        (
            two_markets(
                {"capacity": 3}, supply=[{"node": "A", "quantity": 9}], free_disposal=False
            ),
            "supply of wheat at A cannot all be used",
        ),
    ],
)
def test_no_equilibrium_is_explained(model, words, method):
    with pytest.raises(ne.NoEquilibrium, match=words):
        ne.solve(model, method)


def test_a_failure_names_the_worst_conditions():
    with pytest.raises(
        ne.NotConverged, match=r"limit on pivots[\s\S]*on the link .* from"
    ) as caught:
        ne.solve(ne.Network.from_arrays(*affine_network(20, 2)), max_pivots=5)
    assert caught.value.residual > 1e-3


def test_a_ray_without_a_proof_is_a_failure():
    # The first good's gap closes only if the second flows, and the second never pays.
    C, c = [[[0, 1], [0, 1]]], [[-1, 1]]
    model = ne.Network.from_arrays([0], [1], np.zeros((2, 2, 2)), np.zeros((2, 2)), C, c)
    with pytest.raises(ne.NotConverged):
        ne.solve(model, "lemke")


def test_a_method_that_does_not_fit_is_refused():
    message = faults_of(ne.solve, two_markets(demand=[{"node": "B", **CURVED}]), "lemke")
    assert "demand of wheat at B" in message and "slcp" in message
    assert "'lemke'" in faults_of(ne.solve, two_markets(), "lemk")
    assert "tol" in faults_of(ne.solve, two_markets(), tol=0)


@pytest.mark.parametrize("method", ["lemke", "interior"])
def test_ties_are_reported(method):
    def unique(**tables):
        eq = ne.solve(two_markets(**tables), method)
        found = eq.uniqueness
        assert ("not unique" in " ".join(eq.notes)) == (len(found.loose) > 0)
        return found.flows, found.prices

    direct = {"from": "A", "to": "B", "cost": 6}
    assert unique() == (True, True)
    assert unique(links=[direct, {**direct, "link": "twin"}]) == (False, True)
    assert unique(
        links=[direct, {"from": "A", "to": "H", "cost": 2}, {"from": "H", "to": "B", "cost": 4}]
    ) == (False, True)
    assert unique(
        links=[direct, {"from": "A", "to": "H", "cost": 3}, {"from": "H", "to": "B", "cost": 4}]
    ) == (True, False)
    assert unique(
        links=[{**direct, "cost_slope": 1}, {**direct, "link": "twin", "cost_slope": 1}]
    ) == (True, True)
    # A link that ties, but that nothing could use without moving a price.
    assert unique(
        demand=[
            {"node": "B", "price_intercept": 100, "price_slope": -2},
            {"node": "C", "price_intercept": 40, "price_slope": -1},
        ],
        links=[direct, {"from": "A", "to": "C", "cost": 2}],
    ) == (True, True)


def one_link(A, C, c=1.0):
    goods = len(C)
    return ne.Network.from_arrays(
        [0], [1], [np.eye(goods), A], np.zeros((2, goods)), [C], np.full((1, goods), c)
    )


EYE, ZERO = np.eye(2), np.zeros((2, 2))
# Horn's matrix is copositive, though neither semidefinite nor free of negative entries.
HORN = np.array([np.roll([1, -1, 1, 1, -1], k) for k in range(5)])
THREE_HORNS = np.kron(np.eye(3), HORN + 0.01 * np.eye(5))  # copositive, block by block


@pytest.mark.parametrize(
    ("model", "expected", "named"),
    [
        (ne.read(ne.example("asmuth_eaves_peterson")), (True, True, False), "node 4"),
        (one_link(EYE, EYE), (True, True, True), ""),
        (one_link(EYE, ZERO), (True, False, True), "link 0"),
        (one_link(EYE, ZERO, -1), (True, False, False), "link 0"),
        (one_link([[1, 3], [0, 1]], EYE), (False, False, False), "node 1"),
        (one_link(EYE, [[1, 5], [5, 1]]), (True, True, True), ""),
        (one_link(EYE, [[0, 1], [1, 1]]), (False, False, False), "link 0"),
        (one_link(EYE, [[1, -1], [-1, 1]], -1), (True, False, False), "link 0"),
        (one_link(EYE, [[1, -1], [-1, 1]], 1), (True, False, True), "link 0"),
        (one_link(EYE, [[1, -2], [-2, 1]]), (False, False, False), "link 0"),
        (one_link(np.eye(5), HORN), (False, False, False), "copositive-plus"),
        (one_link(np.eye(5), HORN + 0.01 * np.eye(5)), (True, True, True), ""),
        (one_link(np.eye(15), THREE_HORNS), (True, True, True), ""),
        (
            one_link(np.eye(15), THREE_HORNS + 0.001),
            (None, None, None),
            "link 0",
        ),
        (two_markets(), (True, False, True), "A-B"),
        (two_markets(demand=FIXED), (True, False, False), "wheat at B"),
        (two_markets({"tariff_rate": 0.1}), (False, False, False), "ad valorem"),
    ],
)
def test_theorems(model, expected, named):
    found = model.theorems()
    assert tuple(theorem.applies for theorem in found) == expected
    assert named in "\n".join(map(str, found))
