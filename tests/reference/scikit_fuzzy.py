"""The package's fuzzy systems, evaluated by scikit-fuzzy."""

import numpy as np
import skfuzzy

from regionalsim.core.fuzzy.systems import ANY


def membership(text, x):
    x = np.atleast_1d(np.asarray(x, float))
    shapes = {
        "S": lambda a, b: skfuzzy.smf(x, a, b),
        "Z": lambda a, b: skfuzzy.zmf(x, a, b),
        "tri": lambda *corners: skfuzzy.trimf(x, corners),
        "trap": lambda *corners: skfuzzy.trapmf(x, corners),
        "gauss": lambda centre, width: skfuzzy.gaussmf(x, centre, width),
        "min": np.fmin,
        "max": np.fmax,
    }
    return eval(text, {"__builtins__": {}}, shapes)  # the project's own constants


def mamdani(system, points=2001):
    """A function of one point."""
    universe = np.linspace(*system.universe, points)
    outputs = [membership(text, universe) for text in system.outputs]

    def infer(*values):
        grades = [
            [membership(text, v)[0] for text in sets] for v, sets in zip(values, system.inputs, strict=True)
        ]
        aggregate = np.zeros_like(universe)
        for rule in system.rules:
            strength = rule.weight * min(grades[i][n - 1] for i, n in enumerate(rule.when) if n != ANY)
            aggregate = np.fmax(aggregate, np.fmin(strength, outputs[rule.then - 1]))
        return skfuzzy.defuzz(universe, aggregate, "centroid")

    return infer
