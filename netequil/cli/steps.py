"""Steps that several commands take: loading, checking the output folder, and writing."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netequil as ne

if TYPE_CHECKING:
    from netequil.report.view import Compared, Solved
    from netequil.solving.either import EitherModel


def load(model: Path, scenarios: list[Path] | None, out: Path | None = None) -> "EitherModel":
    """Refuses an `out` in which results would replace a file that the model reads."""
    from netequil.files.ownership import files_read
    from netequil.files.results import check_results_folder

    loaded = ne.read(model)
    if scenarios:
        loaded = ne.read_scenario(*scenarios).apply(loaded)
    if out is not None:
        check_results_folder(out, [*files_read(loaded), *(scenarios or ())])
    return loaded


def check_out(out: Path | None, picture: Path | None = None, good: str | None = None) -> None:
    """Refuse a bad folder before the solve, not after it."""
    from netequil.files.results import check_results_folder

    if out is not None:
        check_results_folder(out, inputs=())
    if picture is not None:
        from netequil.report.plots import picture_path

        picture_path(picture)
    elif good is not None:
        raise ne.InputError("--good chooses what --map draws; add --map FILE")


def finish(shown: "Solved | Compared", out: Path | None, as_json: bool, **wanted: Any) -> None:
    from netequil.workflows.writing import inputs_of, result_files

    if out is not None:
        deliver(result_files(shown, **wanted), out, as_json, inputs_of(shown))
    elif as_json:
        deliver({"summary.json": shown.summary()}, out, as_json)
    else:
        say_where(out, " and report.html" * isinstance(shown, ne.Comparison | ne.EconomyComparison))


def deliver(
    files: dict[str, Any], out: Path | None, as_json: bool = False, inputs: Collection[Path] = ()
) -> None:
    from netequil.files.encode import json_bytes
    from netequil.files.ownership import SUMMARY
    from netequil.files.results import write_results

    summary = json_bytes(files[SUMMARY]) if out is None else write_results(files, out, inputs)
    if as_json:
        print(summary.decode(), end="")
    elif out is not None and "report.html" in files:
        say_where(out, f"\nOpen the report in a browser: {out / 'report.html'}")
    else:
        say_where(out)


def say_where(out: Path | None, also: str = "") -> None:
    print()
    print(f"Results are in {out}{also}" if out else f"For the full tables{also}, add --out DIR.")
