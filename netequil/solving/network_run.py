"""What every method needs in one solve of a network: its problem, its start and its check."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.core.conditions import Verdict
from netequil.core.model import model_of, spec_of
from netequil.core.result_tables import Numbers
from netequil.links.routing.ways import wider_ways
from netequil.network.assemble import assemble
from netequil.network.causes import likely_cause
from netequil.network.check.all_conditions import check
from netequil.network.diagnosis import explain, unreachable_demand
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.network.solution import Solution
from netequil.network.tabulate import levels, tabulate
from netequil.network.warm_start import has_same_variables, starting_point
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import search_certificate
from netequil.solvers.problem import LCP
from netequil.solvers.sequential import NCP
from netequil.solving.loop import Proof, Run


class NetworkRun(Run):
    def __init__(self, model: Network, start: Solution | None, tol: float, budget: Budget) -> None:
        super().__init__(tol, budget)
        self.model = model
        self.spec = spec = spec_of(model)
        self.assembly = assemble(spec)
        self.scaling = self.assembly.scaling
        self.make_result: Callable[..., Equilibrium] = Equilibrium
        self._earlier = start
        self.workspace = start.workspace if start else None
        self.start: Floats | None = None
        self.first_basis: Mask | None = None
        self.basis: Mask | None = None  # of the latest attempt
        if start is not None:
            self._start_from(start)

    def _start_from(self, start: Solution) -> None:
        affine = self.assembly.affine
        if has_same_variables(self.spec, self.assembly, start.spec, start.z):
            z, self.first_basis = affine.clip(start.z), start.basis
        else:
            z = starting_point(self.spec, self.assembly, start.spec, start.numbers)
        if not self.assembly.terms or np.isfinite(self.assembly.value(z)).all():
            self.start = z / self.scaling.z

    @cached_property
    def problem(self) -> LCP:
        """The affine part, scaled."""
        return self.scaling.problem(self.assembly.affine)

    @cached_property
    def conditions(self) -> NCP:
        """The scaled problem, with its nonlinear terms."""
        assembly = self.assembly
        bounds = assembly.affine.lower, assembly.affine.upper
        problem = NCP(assembly.value, assembly.jacobian, *bounds, assembly.linear_rows)
        return problem.scaled(self.scaling)

    def check(self, z: Floats) -> tuple[Numbers, Verdict]:
        with np.errstate(all="ignore"):  # a failed attempt may overflow, and the check says so
            numbers = tabulate(self.spec, self.assembly, z)
        return numbers, check(self.spec, numbers)

    def proof(self, certificate: Floats | None) -> Proof | None:
        if certificate is None:
            certificate = search_certificate(self.problem, self.budget, self.assembly.linear_rows)
        if certificate is not None:
            words = explain(self.spec, self.assembly, certificate)
            return Proof(words, self._widened_past(certificate))
        starved = unreachable_demand(self.spec, self.assembly, self.budget)
        return Proof(starved) if starved else None

    def likely_cause(self, attempts: Sequence[Numbers]) -> str | None:
        return likely_cause(self.spec, attempts)

    def result(self, z: Floats, numbers: Numbers, **work: Any) -> Equilibrium:
        solution = Solution(self.spec, numbers, z, self.workspace, self.basis)
        return self.make_result(model=self.model, _solution=solution, **work)

    def widened(self, numbers: Numbers) -> "NetworkRun | None":
        return self._with_ways_for(numbers["limits"]["rent"], Solution(self.spec, numbers))

    def _widened_past(self, certificate: Floats) -> "NetworkRun | None":
        """A proof holds only for the ways known, unless none avoids the passages that it blames."""
        if not self.spec.has_passages:
            return None
        rents = levels(self.spec, self.assembly, certificate / self.scaling.w)["limits"]["rent"]
        rents = np.abs(rents) * (np.arange(len(rents)) >= self.spec.limits.first_passage)
        if not rents.any():
            return None
        prohibitive = 1e9 * (np.abs(self.spec.costs.freight).max() or 1)
        return self._with_ways_for(rents / rents.max() * prohibitive, self._earlier)

    def _with_ways_for(self, rents: Floats, start: Solution | None) -> "NetworkRun | None":
        if not (self.spec.has_passages and np.isfinite(rents).all()):
            return None
        if (ways := wider_ways(self.spec, self.spec.ways, rents)) is None:
            return None
        wider = replace(self.spec, found_ways=ways, memory=self.spec.memory.branch())
        return NetworkRun(model_of(Network, wider), start, self.tol, self.budget)
