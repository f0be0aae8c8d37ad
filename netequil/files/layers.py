"""Reading GIS layers: GeoPackage, GeoJSON, Shapefile (zipped too) and GeoParquet."""

import json
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio
from pyproj import CRS

from netequil.errors import Fault, InputError
from netequil.tables.schema import Schema, fold
from netequil.tables.spelling import listing, suggestion

_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON"}
_SHAPEFILE_HEADER = 10


def read_layer(
    path: Path, layer: str | None, crs: str | None, encoding: str | None, table: str
) -> tuple[Any, str]:
    """A GeoDataFrame, and its label for messages."""
    label = str(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks; what matters is checked afterwards
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                frame = gpd.read_parquet(path)
                frame = frame.reset_index(drop=not any(frame.index.names))
            else:
                layers = _layers(path)
                name = _chosen(list(layers), layer, table, label)
                label += f", layer {name}" * (len(layers) > 1)
                place, inner = layers[name]
                frame = pyogrio.read_dataframe(
                    place, layer=inner, encoding=encoding, on_invalid="ignore"
                )
                if _DRIVERS.get(path.suffix.lower()) == "GeoJSON":
                    _refuse_skipped(path, len(frame))
    except InputError:
        raise
    except Exception as error:  # GDAL, zipfile and pyarrow each raise several kinds
        mend = "export it again"
        if _DRIVERS.get(path.suffix.lower()) == "GeoJSON":
            mend = "GeoJSON must be plain JSON, saved as UTF-8"
        elif isinstance(error, UnicodeError):
            mend = 'name its encoding with a file option such as encoding = "cp1252"'
        raise InputError(Fault(f"is not a readable layer ({error}); {mend}", label)) from None
    if isinstance(frame, gpd.GeoDataFrame):
        if frame.crs is not None and frame.crs.name.lower().startswith("undefined"):
            frame = frame.set_crs(None, allow_override=True)  # a GeoPackage's way to say "none"
        if crs is not None:
            frame = frame.set_crs(named_crs(crs, label), allow_override=True)
    return frame, label


def _refuse_skipped(path: Path, read: int) -> None:
    """GDAL passes over a malformed feature without a word."""
    text = path.read_bytes()
    if text.count(b'"geometry"') > read:
        features = json.loads(text).get("features", [])
        odd = [
            k
            for k, f in enumerate(features, 1)
            if not isinstance(f, dict) or f.get("type") != "Feature"
        ]
        if len(features) > read:
            message = 'is not a GeoJSON feature; it needs "type": "Feature"'
            raise InputError(Fault(message, str(path), odd[0] if odd else None))


def named_crs(name: str, label: str) -> CRS:
    try:
        return CRS.from_user_input(name)
    except Exception:
        raise InputError(
            Fault(f'crs = {name!r} is not known; write it as "EPSG:4326"', label)
        ) from None


def _layers(path: Path) -> dict[str, tuple[str, str | None]]:
    """Where GDAL finds each layer of a file.

    GDAL picks a driver by content, and some of its formats point at other files or at servers. So
    a file is opened only as the format that its name promises.
    """
    suffix, place = path.suffix.lower(), str(path.resolve())
    if suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.namelist() if m.lower().endswith(".shp")]
            members = [m for m in members if not Path(m).name.startswith("._")]
            for member in members:
                with archive.open(member) as stream:
                    _expect_shapefile(stream.read(4), path)
        return {Path(m).stem: (f"/vsizip/{place}/{m}", None) for m in members}
    with path.open("rb") as stream:
        start = stream.read(16)
    if suffix == ".shp":
        _expect_shapefile(start, path)
        if not any(path.with_suffix(s).exists() for s in (".dbf", ".DBF")):
            raise InputError(Fault("has no .dbf file beside it; copy all its files", str(path)))
    elif _DRIVERS[suffix] == "GeoJSON":
        return {path.stem: (f"GeoJSON:{place}", None)}
    elif start != b"SQLite format 3\0":
        raise InputError(Fault("is not a GeoPackage; export the layer again", str(path)))
    names = [str(name) for name, _ in pyogrio.list_layers(place) if name != "layer_styles"]
    return {name: (place, name) for name in names}


def _expect_shapefile(start: bytes, path: Path) -> None:
    if not start.startswith(b"\0\0\x27\x0a"):
        raise InputError(Fault("is not a Shapefile; export the layer again", str(path)))


def _chosen(names: list[str], wanted: str | None, table: str, label: str) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(Fault(f"has no layer {wanted!r}; {suggestion(wanted, names)}", label))
    fitting = (
        [wanted] if wanted else names if len(names) == 1 else [n for n in names if fold(n) == table]
    )
    if len(fitting) != 1:
        choose = f'has the layers {listing(names)}; choose one with layer = "..."'
        raise InputError(Fault(choose if names else "holds no layer or Shapefile", label))
    return fitting[0]


def full_headers(
    headers: list[str], schema: Schema, theirs: Iterable[str], label: str
) -> list[str]:
    """Restore the names that a Shapefile cut to ten characters: ours, and those in the options."""
    known = {fold(name): name for name in (*schema.by_name, *theirs)}
    restored = []
    for header in headers:
        cut = header.casefold()
        whole = [name for key, name in known.items() if key[:_SHAPEFILE_HEADER] == cut]
        if len(header) == _SHAPEFILE_HEADER and fold(header) not in known:
            # GDAL numbers the second of two names that are cut alike, as in export_t_1.
            numbered = cut[8] == "_" and cut[9].isdigit()
            stem = [n for n in schema.by_name if numbered and len(n) >= 10 and n[:8] == cut[:8]]
            if len(whole) > 1 or stem:
                message = (
                    f"may be a longer name cut short; say which with columns = "
                    f'{{{(stem or whole)[-1]} = "{header}"}}'
                )
                raise InputError(Fault(message, label, column=header))
            header = whole[0] if whole else header
        restored.append(header)
    return restored
