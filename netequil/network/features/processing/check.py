"""A process runs only if it breaks even, and earns a rent only at its capacity."""

from typing import ClassVar

import numpy as np

from netequil.arrays import Ints, sum_by
from netequil.network.check.checker import Checker, FeatureCheck, Reported, Spec, Volumes


class ProcessingCheck(FeatureCheck):
    claims: ClassVar = {"processing": "process node period input output cost capacity"}
    holds_goods = ("processing",)

    def sources(self, spec: Spec) -> Ints:
        return spec.entries(spec["processing"], "output")[1]

    def add_volumes(self, reported: Reported, volumes: Volumes) -> None:
        table = reported.spec["processing"]
        level = np.abs(reported.column("processes", "level"))
        row, market, amount = reported.spec.entries(table, "input")
        np.add.at(volumes.used, market, amount * level[row])
        row, market, amount = reported.spec.entries(table, "output")
        np.add.at(volumes.made, reported.traders.holding[0, market], amount * level[row])

    def check(self, checker: Checker) -> None:
        spec = checker.spec
        table = spec["processing"]
        level, rent = checker.column("processes", "level"), checker.column("processes", "rent")
        cost = table.numbers("cost") / spec["nodes"].numbers("exchange_rate")[table.codes("node")]
        loss = cost + rent
        P = np.abs(cost)
        Q = np.full(len(table), np.inf)
        for side in ("input", "output"):
            row, market, amount = spec.entries(table, side)
            price, quantity = checker.scales_at(market)
            if side == "input":
                loss += sum_by(row, amount * checker.price[market], len(table))
                checker.consume(market, amount * level[row])
            else:
                holding = checker.traders.holding[0, market]
                loss -= sum_by(row, amount * checker.value[holding], len(table))
                checker.produce(holding, amount * level[row])
                quantity = checker.sizes.holding[holding]
            np.maximum.at(P, row, amount * price)
            np.minimum.at(Q, row, quantity / amount)

        def name(row: int) -> str:
            when = spec.names.timeline.during(table.codes("period")[row])
            process = f"{table.cell('process', row)!r} at {table.cell('node', row)}{when}"
            return f"the process {process}: its level does not fit its margin"

        checker.conditions.complementary(level, Q, loss, P, name)
        room = checker.capacity("processing", "capacity") - level
        checker.conditions.complementary(rent, P, room, Q, name)


CHECK = ProcessingCheck()
