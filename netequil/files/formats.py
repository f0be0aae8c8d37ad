"""The kinds of file that can hold a table, by the ends of their names."""

from pathlib import PurePath

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
LAYER_SUFFIXES = (".gpkg", ".geojson", ".json", ".shp", ".zip", ".geoparquet")
PACKED_SUFFIXES = (".gz", *(own + packing for packing in (".gz", ".zip") for own in TEXT_SUFFIXES))
PLAIN_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet", ".dta", *LAYER_SUFFIXES)
TABLE_SUFFIXES = (*PLAIN_SUFFIXES, *PACKED_SUFFIXES)
# Often the original or the archive of a table that lies beside it in another format.
SECOND_CHOICES = (".xls", ".xlsb", ".ods", ".dta", *PACKED_SUFFIXES)


def split_name(name: str) -> tuple[str, str]:
    """The stem, and the suffix in lower case: `links` and `.csv.gz`."""
    packed = [suffix for suffix in PACKED_SUFFIXES if name.lower().endswith(suffix)]
    suffix = max(packed, key=len, default=PurePath(name).suffix.lower())
    return name[: len(name) - len(suffix)], suffix


def is_litter(name: str) -> bool:
    """Lock files, and what systems leave in folders and archives."""
    left = ("desktop.ini", "thumbs.db")
    return name.startswith((".", "~$", "__MACOSX")) or name.lower() in left
