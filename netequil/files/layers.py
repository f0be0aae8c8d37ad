"""Reading GIS layers: GeoPackage, GeoJSON, Shapefile (zipped too) and GeoParquet."""

import json
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
from pyogrio import list_layers, read_dataframe, read_info
from pyproj import CRS

from netequil._quiet import quietly
from netequil.errors import InputError
from netequil.files.paths import chosen_part, refusal
from netequil.gis.shapes import ID_MARK
from netequil.tables.parse import name_of
from netequil.tables.schema import Schema, fold

_GEOJSON = (".geojson", ".json")
_SHAPEFILE_HEADER = 10


def read_layer(
    path: Path, layer: str | None, crs: str | None, encoding: str | None, table: str
) -> tuple[gpd.GeoDataFrame, str]:
    """A GeoDataFrame, and its label for messages."""
    label = str(path)
    is_geojson = path.suffix.lower() in _GEOJSON
    try:
        with quietly():  # GDAL's; what matters is checked later
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                frame = gpd.read_parquet(path)
                frame = frame.reset_index(drop=not any(frame.index.names))
            else:
                layers = _layers(path)
                if not layers and layer is None:
                    raise refusal(path, "holds no layer or Shapefile")
                wanted = layer or _usual(layers, table)
                name = chosen_part("layer", list(layers), wanted, table, path)
                label += f", layer {name}" * (len(layers) > 1)
                if is_geojson:
                    frame = _read_geojson(path, encoding)
                else:
                    frame = _read_with_ids(*layers[name], encoding)
    except InputError:
        raise
    except Exception as error:  # GDAL, zipfile and pyarrow each raise several kinds
        mend = "export it again"
        if isinstance(error, UnicodeError | LookupError):
            mend = 'name its encoding with a file option such as encoding = "cp1252"'
        elif is_geojson:
            mend = "GeoJSON must be plain JSON"
        raise refusal(label, f"is not a readable layer ({error}); {mend}") from None
    if isinstance(frame, gpd.GeoDataFrame):
        if frame.crs is not None and frame.crs.name.lower().startswith("undefined"):
            frame = frame.set_crs(None, allow_override=True)  # a GeoPackage's way to say "none"
        if crs is not None:
            frame = frame.set_crs(named_crs(crs, label), allow_override=True)
    return frame, label


def _usual(layers: Collection[str], table: str) -> str | None:
    """What osmnx and GDAL's export of OpenStreetMap call their lines."""
    if table not in ("links", "lines") or table in map(fold, layers):
        return None
    return next((name for name in ("edges", "lines") if name in layers), None)


def _read_with_ids(place: str, layer: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    frame = read_dataframe(place, layer, encoding=encoding, on_invalid="ignore", fid_as_index=True)
    header = read_info(place, layer, encoding=encoding)["fid_column"] or "fid"
    return _with_ids(frame.reset_index(drop=True), header, frame.index)


def _with_ids(frame: gpd.GeoDataFrame, header: str, ids: Any) -> gpd.GeoDataFrame:
    if isinstance(frame, gpd.GeoDataFrame) and fold(header) not in map(fold, frame.columns):
        frame[ID_MARK + header] = pd.array(ids, dtype="string")
    return frame


def _read_geojson(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    raw = path.read_bytes()
    text = raw.decode(encoding or json.detect_encoding(raw)).lstrip("\ufeff")
    # Left to itself, GDAL rewrites text that looks like a date, and drops lists.
    options = {"DATE_AS_STRING": "YES", "ARRAY_AS_STRING": "YES"}
    with _as_utf8(path, raw, text) as file:
        frame = read_dataframe(f"GeoJSON:{file}", on_invalid="ignore", **options)
    if text.count('"geometry"') > len(frame):
        _refuse_skipped(path, _features(text), len(frame))
    ids = _geojson_ids(text)
    return _with_ids(frame, "id", ids) if any(ids) and len(ids) == len(frame) else frame


def _geojson_ids(text: str) -> list[str | None]:
    """GDAL would make up a number for one that is missing or repeated."""
    try:
        return [name_of(own.get("id")) for own in _features(text)] if '"id"' in text else []
    except (ValueError, AttributeError):  # GDAL forgives more than JSON does, such as a last comma
        return []


@contextmanager
def _as_utf8(path: Path, raw: bytes, text: str) -> Iterator[Path]:
    """The file or a copy of it, since GDAL reads GeoJSON in no other encoding."""
    if text.encode() == raw:
        yield path.resolve()
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, "layer.geojson")
        copy.write_bytes(text.encode())
        yield copy


def _features(text: str) -> list[Any]:
    def without_coordinates(thing: dict[str, Any]) -> dict[str, Any]:
        thing.pop("coordinates", None)  # they are most of the file
        return thing

    document = json.loads(text, object_hook=without_coordinates, strict=False)
    return document.get("features", [document])


def _refuse_skipped(path: Path, features: list[Any], read: int) -> None:
    """GDAL passes over a malformed feature without a word."""
    if len(features) > read:
        kinds = [feature.get("type") if isinstance(feature, dict) else None for feature in features]
        odd = (row for row, kind in enumerate(kinds, 1) if kind != "Feature")
        message = 'is not a GeoJSON feature; it needs "type": "Feature"'
        raise refusal(path, message, row=next(odd, None))


def named_crs(name: str, label: str) -> CRS:
    try:
        return CRS.from_user_input(name)
    except Exception:
        raise refusal(label, f'crs = {name!r} is not known; write it as "EPSG:4326"') from None


def _layers(path: Path) -> dict[str, tuple[str, str | None]]:
    """Where GDAL finds each layer of a file.

    GDAL picks a driver by content, and some of its formats point at other files or at servers. So
    a file is opened only as the format that its name promises.
    """
    suffix = path.suffix.lower()
    place = str(path.resolve())
    if suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.namelist() if m.lower().endswith(".shp")]
            members = [m for m in members if not Path(m).name.startswith("._")]
            for member in members:
                with archive.open(member) as stream:
                    _expect_shapefile(stream.read(4), path)
        return {Path(m).stem: (f"/vsizip/{place}/{m}", None) for m in members}
    if re.search(r"[!;?\t]", place):
        # pyogrio parses any path but GDAL's own kind as a URL. This one means the whole file.
        place = f"/vsisubfile/0,{place}"
    with path.open("rb") as stream:
        start = stream.read(16)
    if suffix == ".shp":
        _expect_shapefile(start, path)
        if not any(path.with_suffix(s).exists() for s in (".dbf", ".DBF")):
            raise refusal(path, "has no .dbf file beside it; copy all its files")
    elif suffix in _GEOJSON:
        return {path.stem: (place, None)}
    elif start != b"SQLite format 3\0":
        raise refusal(path, "is not a GeoPackage; export the layer again")
    names = [str(name) for name, _ in list_layers(place) if name != "layer_styles"]
    return {name: (place, name) for name in names}


def _expect_shapefile(start: bytes, path: Path) -> None:
    if not start.startswith(b"\0\0\x27\x0a"):
        raise refusal(path, "is not a Shapefile; export the layer again")


def full_headers(headers: list[str], schema: Schema, theirs: list[str], label: str) -> list[str]:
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
                mend = f'say which with columns = {{{(stem or whole)[-1]} = "{header}"}}'
                raise refusal(label, f"may be a longer name cut short; {mend}", column=header)
            header = whole[0] if whole else header
        restored.append(header)
    return restored
