"""aadb.geojson: a table's rows as points, for QGIS and the like."""

import json

import pandas as pd


def as_geojson(table: pd.DataFrame, sites: pd.DataFrame) -> str:
    """A site without coordinates has no geometry. Planar coordinates stay as they were given."""
    points = sites.loc[table["site"]].to_numpy(float).tolist()
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = (
        {
            "type": "Feature",
            "geometry": None if pd.isna(point[0]) else {"type": "Point", "coordinates": point},
            "properties": row,
        }
        for point, row in zip(points, rows)
    )
    lines = ",\n".join(json.dumps(x, ensure_ascii=False, allow_nan=False) for x in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
