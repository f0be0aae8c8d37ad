"""What is known about an economy before it is solved."""

import numpy as np

from netequil.economy.assembly import Assembly
from netequil.economy.model.spec import Spec
from netequil.tables.spelling import listing


def distortion(spec: Spec) -> str | None:
    """What keeps a closed economy from being one of Arrow and Debreu."""
    links, duties = spec["links"], ("tariff", "tariff_rate", "export_tax", "export_tax_rate")
    causes = {
        "taxes": any(tax.rate or tax.output_rate for tax in spec.taxes),
        "duties": any(links.numbers(duty).any() for duty in duties),
        "valued_output": spec["activities"].by_good("valued_output"),
        "price bounds": len(spec["price_bounds"]),
        "balances": len(spec["balances"]),
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def guarantees(spec: Spec) -> list[str]:
    """Sentences that say which existence result applies."""
    unproved = "It may well have an equilibrium all the same, and any answer is checked."
    if spec.opening:
        lines = [f"Prices are in money, because of {spec.opening}."]
        assembly = Assembly(spec)
        if not assembly.nonlinear_part and _monotone(spec):
            return [*lines, "It is affine and monotone: lemke solves it, or proves that none can."]
        return [*lines, f"No general existence theorem covers such a model. {unproved}"]
    lines = ["Only relative prices matter."]
    if cause := distortion(spec):
        return [*lines, f"Arrow and Debreu's theorem does not cover its {cause}. {unproved}"]
    if len(spec["constraints"]) and (spec["constraints"].numbers("limit") < 0).any():
        return [*lines, f"A negative limit may leave an agent with no choice at all. {unproved}"]
    owned = spec.amounts("households", "endowment")
    pieced = np.array(spec.names("households", "form")) == "piecewise_linear"
    poor = np.array(spec.names("households"))[~owned.all(axis=1)]
    proviso = "production is bounded" + (" and no household can be sated" if pieced.any() else "")
    if not len(poor):
        return [
            *lines,
            f"Every household owns some of every good, so an equilibrium exists if {proviso} "
            "(Arrow and Debreu 1954).",
        ]
    return [
        *lines,
        f"A quasi-equilibrium exists if {proviso} (Debreu 1962). It is an equilibrium if these "
        f"households have some income in it: {listing(poor)}. The checker tells the two apart.",
    ]


def _monotone(spec: Spec) -> bool:
    cross = any(
        (spec.amounts(side, column) != 0).any()
        for side in ("demand", "supply")
        for column in ("quantity_slope", "elasticity")
    )
    indexed = spec.amounts("price_bounds", "index").any()
    return not (cross or indexed or distortion(spec) not in (None, "price bounds"))
