"""Export taxes and tariffs. A tariff rate applies to the price with freight and export tax."""

from dataclasses import dataclass, fields, replace

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.tables.table import Table


@dataclass(frozen=True)
class Duties:
    export_tax: Floats
    export_tax_rate: Floats
    tariff: Floats
    tariff_rate: Floats

    @classmethod
    def of(cls, links: Table) -> "Duties":
        return cls(*(links.numbers(column.name) for column in fields(cls)))

    def beyond(self, limits: Table, quota: Ints) -> "Duties":
        """With the tariffs beyond each row's tariff-rate quota, and none where `quota` is -1."""
        tariff = np.append(np.nan_to_num(limits.numbers("over_tariff")), 0.0)
        tariff_rate = np.append(np.nan_to_num(limits.numbers("over_tariff_rate")), 0.0)
        return replace(self, tariff=tariff[quota], tariff_rate=tariff_rate[quota])

    def take(self, rows: Ints | slice) -> "Duties":
        return Duties(*(values[rows] for values in vars(self).values()))

    def unless(self, rows: Mask, other: "Duties") -> "Duties":
        """With the other's tariffs on these rows."""
        tariff = np.where(rows, other.tariff, self.tariff)
        tariff_rate = np.where(rows, other.tariff_rate, self.tariff_rate)
        return replace(self, tariff=tariff, tariff_rate=tariff_rate)

    @property
    def gross(self) -> Floats:
        """What the tariff multiplies freight by."""
        return 1 + self.tariff_rate

    @property
    def price_factor(self) -> Floats:
        """The landed cost is this x the price at the origin + `landed_constant`."""
        return self.gross * (1 + self.export_tax_rate)

    def landed_constant(self, freight: Floats) -> Floats:
        return (freight + self.export_tax) * self.gross + self.tariff

    def on_export(self, price: Floats) -> Floats:
        return price * self.export_tax_rate + self.export_tax

    def dutiable(self, price: Floats, freight: Floats) -> Floats:
        return price + self.on_export(price) + freight

    def total(self, price: Floats, freight: Floats) -> Floats:
        """Both duties, per unit."""
        by_value = self.dutiable(price, freight) * self.tariff_rate
        return self.on_export(price) + by_value + self.tariff
