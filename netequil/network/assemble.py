"""The assembler: from a model to a sparse mixed complementarity problem.

There is a price for each pool of goods, whose row is the pool's excess supply, and a level for
each activity, whose row is its loss per unit. Every feature is a function that adds some of each.
"""

from netequil.network.assembly.builder import Builder
from netequil.network.assembly.markets import add_curves, add_net_export_maps, add_pools
from netequil.network.assembly.power import add_sales
from netequil.network.assembly.problem import Assembly
from netequil.network.assembly.shipping import add_shipping
from netequil.network.assembly.units import natural_units
from netequil.network.feature import features_of
from netequil.network.model.curves import Form, curves_of
from netequil.network.model.spec import Spec


def assemble(spec: Spec, in_logarithms: bool = False) -> Assembly:
    """`in_logarithms` gives the same variables, with isoelastic curves as lines in logarithms."""
    supply, demand = curves_of(spec, "supply"), curves_of(spec, "demand")
    build = Builder(spec, natural_units(spec, (supply, demand)), in_logarithms)
    pools = add_pools(build, (supply, demand))
    for feature in features_of(spec):
        feature.assemble_pools(build, pools)
    add_shipping(build, pools)
    add_net_export_maps(build, pools)
    add_curves(build, pools, supply)
    bought = add_curves(build, pools, demand)
    add_sales(build, pools, demand, bought)
    for feature in features_of(spec):
        feature.assemble(build, pools)
    return build.finish()


def nonlinear_part(spec: Spec) -> str:
    """Names one thing that makes a nonlinear model so."""
    for side in ("supply", "demand"):
        curves = curves_of(spec, side)
        if len(markets := curves.market[curves.form >= Form.ISOELASTIC]):
            return f"the nonlinear {side} of {spec.market_name(markets[0])}"
    return f"the nonlinear congestion of {spec.link_name(spec.costs.is_curved.argmax())}"
