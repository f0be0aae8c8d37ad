"""Steps that several commands take: loading, checking the output folder, and writing."""

import sys
from pathlib import Path
from typing import Any

import netequil as ne


def load(model: Path, scenarios: list[Path] | None) -> Any:
    loaded = ne.read(model)
    return ne.read_scenario(*scenarios).apply(loaded) if scenarios else loaded


def check_out(out: Path | None, picture: Path | None = None, good: str | None = None) -> None:
    """Refuse a bad folder before the solve, not after it."""
    from netequil.files.results import earlier_results

    if out is not None:
        earlier_results(out)
    if picture is not None:
        from netequil.report.plots import picture_path

        picture_path(picture)
    elif good is not None:
        raise ne.InputError("--good chooses what --map draws; add --map FILE")


def draw(result: Any, picture: Path | None, good: str | None) -> None:
    if picture is not None:
        from netequil.report.plots import plot

        plot(result, picture, good=good)


def finish(
    result: Any,
    out: Path | None,
    as_json: bool,
    **wanted: Any,
) -> None:
    from netequil.files.encode import json_bytes
    from netequil.files.results import REPORT, result_files, write_results

    files = {} if out is None else result_files(result, **wanted)
    summary = None if out is None else write_results(files, out)
    if as_json:
        sys.stdout.write((summary or json_bytes(result.summary())).decode())
    elif out is None:
        also = " and report.html" if hasattr(result, "results") else ""
        print(f"\nFor the full tables{also}, add --out DIR.")
    else:
        print(f"\nResults are in {out}")
        if REPORT in files:
            print(f"Open the report in a browser: {out / REPORT}")


def console() -> Any:
    from rich.console import Console

    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)
