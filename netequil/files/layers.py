"""Reading GIS layers: GeoPackage, GeoJSON, Shapefile (zipped too) and GeoParquet."""

import json
import zipfile
from pathlib import Path

import geopandas as gpd
from pyogrio import list_layers, read_dataframe
from pyproj import CRS

from netequil._quiet import quietly
from netequil.errors import InputError
from netequil.files.paths import chosen_part, refusal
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
                name = chosen_part("layer", list(layers), layer, table, path)
                label += f", layer {name}" * (len(layers) > 1)
                frame = read_dataframe(*layers[name], encoding=encoding, on_invalid="ignore")
                if is_geojson:
                    _refuse_skipped(path, len(frame))
    except InputError:
        raise
    except Exception as error:  # GDAL, zipfile and pyarrow each raise several kinds
        mend = "export it again"
        if is_geojson:
            mend = "GeoJSON must be plain JSON, saved as UTF-8"
        elif isinstance(error, UnicodeError):
            mend = 'name its encoding with a file option such as encoding = "cp1252"'
        raise refusal(label, f"is not a readable layer ({error}); {mend}") from None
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
        kinds = [feature.get("type") if isinstance(feature, dict) else None for feature in features]
        odd = (row for row, kind in enumerate(kinds, 1) if kind != "Feature")
        if len(features) > read:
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
    with path.open("rb") as stream:
        start = stream.read(16)
    if suffix == ".shp":
        _expect_shapefile(start, path)
        if not any(path.with_suffix(s).exists() for s in (".dbf", ".DBF")):
            raise refusal(path, "has no .dbf file beside it; copy all its files")
    elif suffix in _GEOJSON:
        return {path.stem: (f"GeoJSON:{place}", None)}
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
