"""Report what QGIS makes of a project, a raster or a mesh. It runs under the Python that has PyQGIS.

Standard input has JSON with the `file`, the `box` to draw, the `points` to read, and the `views` to go
through. Each view may `tick` a layer, `hide` others, go to a `frame`, and `zoom` in another `crs`.
They are drawn on one canvas, with its cache and its Temporal Controller, as in the application.
"""

import json
import os
import sys

os.environ.update(QT_QPA_PLATFORM="offscreen", GDAL_PAM_ENABLED="NO")

from qgis import core, gui
from qgis.PyQt.QtCore import Qt

Navigation = core.QgsTemporalNavigationObject


def key_of(layer):
    return layer.id().removeprefix("regionalsim_").rpartition("_")[0]


def describe(node, model, point):
    layer, box = node.layer(), node.layer().extent()
    found = {
        "valid": layer.isValid(),
        "name": node.name(),
        "title": layer.title(),
        "crs": layer.crs().authid(),
    }
    found["extent"] = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    found["topic"] = "/".join(group.name() for group in ancestors(node))
    if isinstance(layer, core.QgsVectorLayer):
        names = layer.uniqueValues(layer.fields().indexOf("name"))
        legend = [
            (item.label(), item.symbol().color().name()) for item in layer.renderer().legendSymbolItems()
        ]
        return found | {"names": list(names), "legend": legend}
    found["heading"] = model.layerLegendNodes(node)[0].data(Qt.DisplayRole)
    if isinstance(layer, core.QgsMeshLayer):
        return found
    provider = layer.dataProvider()
    return found | {
        "nodata": provider.sourceHasNoDataValue(1),
        "value": provider.sample(point, 1)[0],
        "legend": [(label, colour.name()) for label, colour in layer.legendSymbologyItems()],
    }


def ancestors(node):
    return [*ancestors(node.parent()), node.parent()] if node.parent() else []


def tick(node):
    """Its topic, and then it."""
    for one in [*ancestors(node), node]:
        one.setItemVisibilityChecked(True)


def shown(tree):
    return [key_of(layer) for layer in tree.checkedLayers()]


def look(view, tree, nodes, canvas, points):
    if "tick" in view:
        tick(nodes[view["tick"]])
    for name in view.get("hide", ()):
        nodes[name].setItemVisibilityChecked(False)
    controller, frame = canvas.temporalController(), view.get("frame")
    controller.setNavigationMode(Navigation.NavigationOff if frame is None else Navigation.Animated)
    if frame is not None:
        controller.setCurrentFrameNumber(frame)
    if "crs" in view:
        canvas.setDestinationCrs(core.QgsCoordinateReferenceSystem(view["crs"]))
        canvas.zoomByFactor(view["zoom"])
    canvas.setLayers(tree.checkedLayers())
    canvas.refresh()
    canvas.waitWhileRendering()
    picture = canvas.viewport().grab().toImage()
    pixels = (canvas.getCoordinateTransform().transform(point) for point in points)
    labels = canvas.labelingResults().allLabels()
    return {
        "shown": shown(tree),
        "colours": [picture.pixelColor(int(pixel.x()), int(pixel.y())).name() for pixel in pixels],
        "caption": " ".join(" ".join(label.labelText for label in labels).split()),
    }


def open_on_canvas(path, box, project):
    canvas, timer = gui.QgsMapCanvas(), gui.QgsTemporalControllerWidget()
    canvas.setTemporalController(timer.temporalController())
    canvas.setCachingEnabled(True)
    canvas.setCanvasColor(Qt.white)
    if path.endswith(".qgs"):
        project.read(path)
    elif path.endswith(".nc"):
        mesh = project.addMapLayer(core.QgsMeshLayer(path, "mesh", "mdal"))
        mesh.loadDefaultStyle()  # as the application does
    else:
        project.addMapLayer(core.QgsRasterLayer(path, "raster"))
    canvas.resize(600, 800)
    canvas.show()
    canvas.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    west, south, east, north = box
    canvas.setExtent(
        core.QgsRectangle(west, south, east, north + (north - south) / 4)
    )  # room for the caption
    return canvas, timer


def report_on(request):
    project, points = core.QgsProject.instance(), [core.QgsPointXY(*point) for point in request["points"]]
    canvas, timer = open_on_canvas(request["file"], request["box"], project)
    tree, controller = project.layerTreeRoot(), timer.temporalController()
    model = core.QgsLayerTreeModel(tree)
    nodes = {key_of(node.layer()): node for node in tree.findLayers()}
    report = {
        "crs": project.crs().authid(),
        "abstract": project.metadata().abstract(),
        "groups": [group.name() for group in tree.findGroups()],
        "layers": {name: describe(node, model, points[0]) for name, node in nodes.items()},
        "time": {
            "first": controller.temporalExtents().begin().toString(Qt.ISODate),
            "days": controller.frameDuration().days(),
            "frames": controller.totalFrameCount(),
            "is_on": controller.navigationMode() != Navigation.NavigationOff,
        },
        "views": [look(view, tree, nodes, canvas, points) for view in request["views"]],
        "ticked": {},
    }
    for name, node in nodes.items():
        tick(node)
        report["ticked"][name] = shown(tree)
    # The application has such lists, and crashes on a layer that is left in one.
    listed = core.QgsMapLayerModel([node.layer() for node in reversed(nodes.values())])
    project.removeMapLayers([node.layerId() for node in nodes.values()])
    report["left_after_closing"] = listed.rowCount()
    print(json.dumps(report), flush=True)
    os._exit(0)  # PyQGIS can crash while it shuts down


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    report_on(json.load(sys.stdin))
