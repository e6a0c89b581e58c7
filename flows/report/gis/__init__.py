"""Write the files for GIS users: the QGIS project, GeoTIFFs, weekly series and the STAC item."""
