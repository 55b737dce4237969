"""KML, written here because some versions of pyogrio put each value in another field."""

from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pandas as pd
import shapely


def as_kml(frame: gpd.GeoDataFrame) -> bytes:
    """A placemark for each row, called by the column `Name`. The shapes are in degrees."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document, fields = SubElement(root, "Document"), frame.drop(columns=["Name", "geometry"])
    style = SubElement(document, "Style", id="outline")
    SubElement(SubElement(style, "LineStyle"), "color").text = "ff0000ff"
    SubElement(SubElement(style, "PolyStyle"), "color").text = "400000ff"
    schema = SubElement(document, "Schema", name="clusters", id="clusters")
    for name, values in fields.items():
        kind = "double" if pd.api.types.is_numeric_dtype(values) else "string"
        SubElement(schema, "SimpleField", name=str(name), type=kind)
    folder = SubElement(document, "Folder")
    SubElement(folder, "name").text = "clusters"
    rows = fields.to_dict("records")
    for title, shape, row in zip(frame["Name"], frame.geometry, rows, strict=True):
        mark = SubElement(folder, "Placemark")
        SubElement(mark, "name").text = title
        SubElement(mark, "styleUrl").text = "#outline"
        data = SubElement(SubElement(mark, "ExtendedData"), "SchemaData", schemaUrl="#clusters")
        for name, value in row.items():
            if pd.notna(value):
                SubElement(data, "SimpleData", name=str(name)).text = str(value)
        _add_shape(mark, shape)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _add_shape(parent: Element, shape: shapely.Geometry) -> None:
    if hasattr(shape, "geoms"):
        several = SubElement(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_shape(several, part)
    elif isinstance(shape, shapely.Polygon):
        polygon = SubElement(parent, "Polygon")
        _add_shape(SubElement(polygon, "outerBoundaryIs"), shape.exterior)
        for ring in shape.interiors:
            _add_shape(SubElement(polygon, "innerBoundaryIs"), ring)
    else:
        points = " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(shape))
        SubElement(SubElement(parent, shape.geom_type), "coordinates").text = points
