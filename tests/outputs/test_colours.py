"""The page's colours, as the colour-blind see them."""

import re
from importlib.resources import files
from itertools import combinations

import numpy as np
import pytest

from stationd.gnss.satellites import CONSTELLATIONS

# On linear RGB, at full severity: Machado, Oliveira and Fernandes (2009).
EYES = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(digits, eye):
    encoded = np.array(list(bytes.fromhex(digits))) / 255
    linear = np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92)
    x, y, z = np.cbrt(TO_XYZ @ np.clip(eye @ linear, 0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("scheme", [0, 1], ids=["light", "dark"])
@pytest.mark.parametrize("eye", EYES)
def test_constellations_can_be_told_apart(scheme, eye):
    style = (files("stationd.outputs.web") / "static" / "style.css").read_text()
    seen = {
        each.title: cielab(re.findall(rf"--{each.title.lower()}: #(\w+)", style)[scheme], EYES[eye])
        for each in CONSTELLATIONS
    }
    distances = {pair: np.linalg.norm(seen[pair[0]] - seen[pair[1]]) for pair in combinations(seen, 2)}
    assert not {pair: each for pair, each in distances.items() if each < 20}  # about 2 can just be noticed
