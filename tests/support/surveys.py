"""Small tables of house surveys, written for a test."""

import datetime as dt

from grids.tables.localities import read_localities
from grids.tables.points import read_points

TODAY = dt.date(2024, 6, 30)
HEADER = "localidad;lat;lon;fecha;viviendas;evaluadas;infestadas;último rociado"


def write_surveys(folder, *rows, header=HEADER):
    path = folder / "encuestas de Juana.csv"
    path.write_text("\n".join([header, *rows]), "utf-8")
    return path


def read_surveys(folder, *rows, header=HEADER):
    points = read_points(write_surveys(folder, *rows, header=header))
    return points, read_localities(points, TODAY)
