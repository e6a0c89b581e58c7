"""Report what QGIS makes of a project or a raster. It runs under the Python that has PyQGIS.

python3 qgis_probe.py FILE LON LAT PICTURE.png
"""

import json
import os
import sys

os.environ.update(QT_QPA_PLATFORM="offscreen", GDAL_PAM_ENABLED="NO")

from qgis import core
from qgis.PyQt.QtCore import QSize


def describe(layer, point):
    box = layer.extent()
    found = {"valid": layer.isValid(), "name": layer.name(), "crs": layer.crs().authid()}
    found["extent"] = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    if isinstance(layer, core.QgsVectorLayer):
        return found | {"names": [feature["name"] for feature in layer.getFeatures()]}
    provider = layer.dataProvider()
    legend = [(label, colour.name()) for label, colour in layer.legendSymbologyItems()]
    return found | {
        "nodata": provider.sourceHasNoDataValue(1),
        "value": provider.sample(point, 1)[0],
        "legend": legend,
    }


def colour_at(layers, point, path):
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setExtent(layers[-1].extent())
    settings.setOutputSize(QSize(700, 900))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
    pixel = settings.mapToPixel().transform(point)
    return job.renderedImage().pixelColor(int(pixel.x()), int(pixel.y())).name()


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    path, point, project = (
        sys.argv[1],
        core.QgsPointXY(*map(float, sys.argv[2:4])),
        core.QgsProject.instance(),
    )
    if path.endswith(".qgs"):
        project.read(path)
    else:
        project.addMapLayer(core.QgsRasterLayer(path, "raster"))
    tree = project.layerTreeRoot()
    report = {
        "crs": project.crs().authid(),
        "groups": [group.name() for group in tree.findGroups()],
        "layers": {node.layerId(): describe(node.layer(), point) for node in tree.findLayers()},
        "colour": colour_at(tree.checkedLayers(), point, sys.argv[4]),
    }
    print(json.dumps(report), flush=True)
    os._exit(0)  # PyQGIS can crash while it shuts down
