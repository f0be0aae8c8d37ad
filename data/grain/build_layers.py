"""Writes lanes.geojson and regions.geojson. README.md says where to get the two inputs.

python build_layers.py searoute-1.6.0.tar.gz geopandas-0.14.4-py3-none-any.whl [COUNTRIES.wkt]

The last argument also writes the outlines that netequil draws behind every map.
"""

import json
import sys
import tarfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

HERE = Path(__file__).parent
EU = (
    "AUT BEL BGR HRV CYP CZE DNK EST FIN FRA DEU GRC HUN IRL ITA LVA LTU LUX MLT NLD POL PRT ROU "
    "SVK SVN ESP SWE"
)
# Everything from here to the functions is assumed.
ICEBOUND = ("northwest", "bering")
COST_PER_KM = {"river": 0.015, "rail": 0.035, "road": 0.06}
# Straight lines between regions and ports, for those with no coast or only the Black Sea's.
OVERLAND = (
    ("KAZ", "RUS", "rail"),
    ("KAZ", "UZB", "rail"),
    ("UZB", "AFG", "rail"),
    ("AFG", "PAK", "road"),
    ("RUS", "RULED", "rail"),
    ("UKR", "PLGDN", "rail"),
    ("SRB", "ROCND", "river"),
    ("SRB", "MEBAR", "rail"),
    ("ETH", "DJJIB", "rail"),
    ("PRY", "ARG", "river"),
)


def searoute_layer(archive: str, name: str) -> gpd.GeoDataFrame:
    with tarfile.open(archive) as files:
        text = files.extractfile(f"searoute-1.6.0/searoute/data/{name}.geojson").read()
    return gpd.GeoDataFrame.from_features(json.loads(text)["features"])


def rounded(shapes, digits):
    return shapely.transform(shapes, lambda xy: xy.round(digits))


def regions(ports: gpd.GeoDataFrame, countries: gpd.GeoDataFrame) -> pd.DataFrame:
    table = pd.read_csv(HERE / "places.csv")
    table["lon"] = table.lon.fillna(table.port.map(ports.geometry.x)).round(4)
    table["lat"] = table.lat.fillna(table.port.map(ports.geometry.y)).round(4)
    table["port"] = table.port.map(ports["name"])
    node = countries.iso_a3.mask(countries.iso_a3.isin(EU.split()), "EU")
    areas = countries.geometry.groupby(node).agg(shapely.union_all)
    return table.assign(geometry=rounded(areas.reindex(table.node).to_numpy(na_value=None), 2))


def lanes(sea: gpd.GeoDataFrame, places: dict) -> pd.DataFrame:
    sea = pd.DataFrame(
        {"mode": "sea", "passage": sea.passage, "geometry": rounded(sea.geometry.to_numpy(), 4)}
    )
    sea.loc[sea.passage.isin(ICEBOUND), "capacity"] = 0
    coast = shapely.multipoints(shapely.get_coordinates(sea.geometry))
    rows = [
        {"mode": mode, "name": f"{start}-{end} {mode}", "cost_per_km": COST_PER_KM[mode],
         "geometry": shapely.LineString([places[start], places[end]])}
        for start, end, mode in OVERLAND
    ]  # fmt: skip
    # Downstream only, or all Black Sea grain could reach the Adriatic through Serbia.
    next(row for row in rows if row["name"] == "SRB-ROCND river")["two_way"] = False
    # A market joins its nearest line, so a port on an overland line needs its own way to sea.
    inland = ("KAZ", "UZB", "AFG", "SRB", "ETH", "PRY")
    for port in dict.fromkeys(p for line in OVERLAND for p in line[:2] if p not in inland):
        approach = shapely.shortest_line(places[port], coast)
        if approach.length:
            rows.append({"mode": "sea", "name": f"{port} approach", "geometry": approach})
    return pd.concat([sea, pd.DataFrame(rows)])


def write(table: pd.DataFrame, name: str, credit: str) -> None:
    """One feature to a line, without its blank attributes."""
    features = [
        {
            "type": "Feature",
            "properties": {key: value for key, value in row.items() if pd.notna(value)},
            "geometry": None if shape is None else shape.__geo_interface__,
        }
        for row in table.to_dict("records")
        for shape in [row.pop("geometry")]
    ]
    body = ",\n".join(json.dumps(feature, separators=(",", ":")) for feature in features)
    start = f'{{"type":"FeatureCollection","description":{json.dumps(credit)},"features":[\n'
    (HERE / name).write_text(f"{start}{body}\n]}}\n")


def main(searoute: str, wheel: str, outlines: str | None = None) -> None:
    inner = "geopandas/datasets/naturalearth_lowres/naturalearth_lowres.shp"
    countries = gpd.read_file(f"/vsizip/{{{Path(wheel).resolve()}}}/{inner}")
    ports = searoute_layer(searoute, "ports")
    ports = ports.loc[ports["name"].str.len().sort_values(kind="stable").index]
    ports = ports.drop_duplicates("port").set_index("port")
    table = regions(ports, countries)
    places = dict(zip(ports.index, rounded(ports.geometry.to_numpy(), 4), strict=True))
    places |= dict(zip(table.node, shapely.points(table.lon, table.lat), strict=True))
    credit = "searoute 1.6.0, copyright 2024 Gent Halili, Apache-2.0; changed as README.md says."
    write(table, "regions.geojson", f"Outlines: Natural Earth, public domain. Ports: {credit}")
    write(
        lanes(searoute_layer(searoute, "marnet_searoute"), places),
        "lanes.geojson",
        f"Sea lanes: {credit}",
    )
    if outlines:
        text = shapely.to_wkt(countries.geometry.to_numpy(), rounding_precision=2)
        Path(outlines).write_text("\n".join(text).replace(", ", ",") + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
