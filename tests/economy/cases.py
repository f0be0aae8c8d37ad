"""Small economies whose equilibria can be worked out by hand, and ways to read results."""

import pytest

import netequil as ne


def bundled(name, scenario=None):
    model = ne.read(ne.example(name))
    return ne.read_scenario(ne.example(name, scenario)).apply(model) if scenario else model


def household(name, endowment, weights=None, form="cobb_douglas", **more):
    utility = {"form": form, **({"weights": weights} if weights else {})}
    return {"name": name, "endowment": endowment, "utility": utility, **more}


def edgeworth(**more):
    """With y as numeraire, x clears when 0.25 p + 0.5 x 3 = p, so p = 2."""
    traders = [
        household("ann", {"x": 1}, {"x": 0.25, "y": 0.75}),
        household("bob", {"y": 3}, {"x": 0.5, "y": 0.5}),
    ]
    return ne.Economy(**{"goods": ["x", "y"], "numeraire": "y", "households": traders} | more)


def bakery(**more):
    """Half of 60 hours is kept as leisure, and the rest bakes 120 loaves that cost 0.25."""
    given = {
        "goods": ["bread", "labour"],
        "numeraire": "labour",
        "households": [household("workers", {"labour": 60}, {"bread": 1, "labour": 1})],
        "activities": [{"name": "baking", "net_output": {"bread": 4, "labour": -1}}],
    }
    return ne.Economy(**given | more)


def prices(result):
    return result.prices.price.tolist()


def levels(result):
    return result.activities.level.tolist()


def close(expected, tol=1e-7):
    return pytest.approx(expected, rel=tol, abs=tol)
