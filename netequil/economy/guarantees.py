"""What is known about an economy before it is solved."""

import numpy as np

from netequil.economy.assembly import Assembly
from netequil.economy.feature import features_of
from netequil.economy.model.curves import SIDES
from netequil.economy.model.spec import Spec
from netequil.links.duties import Duties
from netequil.tables.spelling import listing

_UNPROVED = "It may well have an equilibrium all the same, and any answer is checked."


def _distortions(spec: Spec) -> list[str]:
    """Those of the core."""
    causes = {
        "duties": np.any(list(vars(Duties.of(spec["links"])).values())),
        "valued_output": spec["activities"].keys("valued_output"),
    }
    return [cause for cause, holds in causes.items() if holds]


def guarantees(spec: Spec) -> list[str]:
    """Sentences that say which existence result applies."""
    if not spec.opening:
        return ["Only relative prices matter.", _existence(spec)]
    known = f"No general existence theorem covers such a model. {_UNPROVED}"
    if not Assembly(spec).nonlinear_part and _monotone(spec):
        known = "It is affine and monotone: lemke solves it, or proves that none can."
    return [f"Prices are in money, because of {spec.opening}.", known]


def _existence(spec: Spec) -> str:
    uncovered = [feature for feature in features_of(spec) if not feature.facts(spec).arrow_debreu]
    levies = [feature.name for feature in uncovered if feature.is_levy]
    if causes := [*levies, *_distortions(spec), *(feature.name for feature in uncovered)]:
        return f"Arrow and Debreu's theorem does not cover its {causes[0]}. {_UNPROVED}"
    if (spec.numbers("constraints", "limit") < 0).any():
        return f"A negative limit may leave an agent with no choice at all. {_UNPROVED}"
    owned = spec.amounts("households", "endowment")
    pieced = spec.names("households", "form") == "piecewise_linear"
    poor = spec.names("households")[owned.row_sums(owned.data > 0) < spec.size]
    proviso = "production is bounded" + (" and no household can be sated" if pieced.any() else "")
    if not len(poor):
        exists = f"an equilibrium exists if {proviso} (Arrow and Debreu 1954)"
        return f"Every household owns some of every good, so {exists}."
    return (
        f"A quasi-equilibrium exists if {proviso} (Debreu 1962). It is an equilibrium if these "
        f"households have some income in it: {listing(poor)}. The checker tells the two apart."
    )


def _monotone(spec: Spec) -> bool:
    columns = ("quantity_slope", "elasticity")
    cross = any(spec.amounts(side, column).data.any() for side in SIDES for column in columns)
    return not (cross or _distortions(spec)) and all(facts.monotone for facts in spec.facts)
