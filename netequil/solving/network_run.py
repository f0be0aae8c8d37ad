"""What every method needs in one solve of a network: its problem, its start and its check."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from netequil.arrays import Floats
from netequil.conditions import Verdict
from netequil.errors import NotConverged
from netequil.network.assembly import assemble
from netequil.network.check import Numbers, check
from netequil.network.diagnosis import explain, unreachable_demand
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.tabulate import levels, tabulate
from netequil.network.warm_start import starting_point
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import search_certificate
from netequil.solvers.sequential import NCP
from netequil.solving.failure import STOPS


class MoreWays(NotConverged):
    """The tolls so far make other ways worth while, so the solve must begin again with those."""

    def __init__(self, spec: Spec, numbers: Numbers | None) -> None:
        super().__init__("No equilibrium was found: the routes did not settle.")
        self.spec, self.numbers = spec, numbers


class Run:
    def __init__(
        self, model: Network, start: Equilibrium | None, tol: float, budget: Budget
    ) -> None:
        self.spec, self.tol, self.budget = model._spec, tol, budget
        self.assembly = assemble(self.spec)
        self.scaling = self.assembly.scaling
        self.problem = self.scaling.problem(self.assembly.affine)
        self._sought_proof = False
        self.start, self.workspace = None, None
        self._last: tuple[Floats, Numbers, Verdict] | None = None
        if start is not None:
            z = starting_point(self.spec, self.assembly, start.model._spec, start._numbers)
            if not self.assembly.terms or np.isfinite(self.assembly.value(z)).all():
                self.start = z / self.scaling.z
            self.workspace = start._workspace

    @cached_property
    def conditions(self) -> NCP:
        """The scaled problem, with its nonlinear terms."""
        assembly, affine = self.assembly, self.assembly.affine
        return NCP(
            assembly.value, assembly.jacobian, affine.lower, affine.upper, assembly.linear_rows
        ).scaled(self.scaling)

    def checked(self, z: Floats) -> tuple[Numbers, Verdict]:
        if self._last is None or not np.array_equal(z, self._last[0]):
            with np.errstate(all="ignore"):  # a failed attempt may overflow, and the check says so
                numbers = tabulate(self.spec, self.assembly, z)
            self._last = z, numbers, check(self.spec, numbers)
            if self._last[2].residual > self.tol:
                self._widen(numbers["limits"]["rent"], numbers)
        return self._last[1:]

    def widen_past(self, certificate: Floats) -> None:
        """A proof holds only for the ways known, unless none avoids the passages that it blames."""
        if self.spec.has_passages:
            rents = levels(self.spec, self.assembly, certificate / self.scaling.w)["limits"]["rent"]
            rents = np.abs(rents) * (np.arange(len(rents)) >= self.spec.limits.first_passage)
            if rents.any():
                self._widen(
                    rents / rents.max() * 1e9 * (np.abs(self.spec.freight).max() or 1), None
                )

    def _widen(self, rents: Floats, numbers: Numbers | None) -> None:
        if self.spec.has_passages and np.isfinite(rents).all():
            from netequil.network.model.ways import wider_ways

            if (ways := wider_ways(self.spec, rents)) is None:
                return
            if spent := self.budget.spent():
                raise NotConverged(f"No equilibrium was found: the solve {STOPS[spent]}.")
            raise MoreWays(replace(self.spec, found_ways=ways), numbers)

    def proof_of_none(self) -> str | None:
        """After a failure, ask whether the linear conditions alone already rule out a solution."""
        if self._sought_proof:
            return None
        self._sought_proof = True
        proof = search_certificate(self.problem, self.budget, self.assembly.linear_rows)
        if proof is not None:
            self.widen_past(proof)
            return explain(self.spec, self.assembly, proof)
        return unreachable_demand(self.spec, self.assembly, self.budget)
