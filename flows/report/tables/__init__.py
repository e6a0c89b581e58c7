"""Write the tables by place, as CSV, xlsx and GeoPackage."""
