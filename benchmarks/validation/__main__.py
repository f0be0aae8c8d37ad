"""The figures that ours are set beside, and their sources, are in tests/published."""

from benchmarks.timing import print_table
from benchmarks.validation import economies, networks

PREFACE = """\
# Validation

Every published figure that we could find for the bundled models, beside ours. The table is printed
by `python -m benchmarks.validation`, which solves each model by `auto` unless the row says
otherwise. Each model's file gives its source in full, and `netequil example NAME` copies it.

- **published** figures are as printed in the paper, or in the model library or course that carries
  the model.
- **reference** figures stand in where nothing usable is printed. They were computed apart from
  this package, and checked against the problem's stated conditions.
- The gap is the largest difference over all the figures; long lists show only their first six."""

REMARKS = """
## Where they differ

- Scarf's 14 prices come from a fixed-point approximation. The third is printed as 0.0984 in the
  scan of Elken's report that we read, a slip for 0.0954: as scanned they sum to 1.0026.
- Elken's own prices belong to a coarse piecewise-linear approximation, not to the smooth economy.
- The scan of Asmuth, Eaves and Peterson drops the sign of the last price. It is restored here.
- Miranda and Fackler's flows are one point of a segment of equilibria, so net exports are compared.
- Iteration counts depend on the numeraire, which Mathiesen does not name, and on the test for
  stopping. Ours run to his tolerance in our own measure, and include one further step taken for
  the last digits. PIES and Hansen-Koopmans start from our default point.
- No data survive for Mathiesen's problems 2, 3, 6, 8 and 9. The bundled models with their features
  are ours, and have nothing to be compared with. Elken's counts of cells are in
  [methods.md](methods.md)."""

if __name__ == "__main__":
    print(PREFACE)
    print_table(
        ["Model", "Figure", "Kind", "Theirs", "Ours", "Gap"], [*networks.rows(), *economies.rows()]
    )
    print(REMARKS)
