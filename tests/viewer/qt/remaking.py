"""Running the commands that the window gives, and holding their results against the window's."""

import contextlib
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from PyQt5.QtWidgets import QApplication

from viewer.model.layers import MapLayer, RegionLayer
from viewer.model.voxel_layers import MissedLayer


def assert_same_facts(theirs, ours, where="facts"):
    """JSON against Python. What passes through a file is in single precision."""
    if isinstance(ours, dict):
        assert theirs.keys() == ours.keys(), where
        for key in ours:
            assert_same_facts(theirs[key], ours[key], f"{where}.{key}")
    elif isinstance(ours, list | tuple):
        assert len(theirs) == len(ours), where
        for other, own in zip(theirs, ours, strict=True):
            assert_same_facts(other, own, where)
    elif isinstance(ours, float) and np.isfinite(ours):
        assert theirs == pytest.approx(ours, rel=1e-4, abs=1e-6), where
    else:
        assert theirs == (None if isinstance(ours, float) else ours), where


@contextlib.contextmanager
def empty_folder():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


def commands_of(user, layer):
    user.scene.select(layer)
    QApplication.clipboard().clear()
    user.window.layers.copy.trigger()
    user.wait()
    assert not user.failures
    return QApplication.clipboard().text()


def assert_in_its_files(layer):
    """The layer's commands have been run in this folder. Files are read by nibabel."""
    for side in layer.meshes:
        (made,) = layer.origin.files(side)
        path = Path(made.step.outputs[made.flag], made.name)
        path = path.with_name(f"{side}.{path.name}") if made.side else path
        if path.suffix == ".label":
            vertices = nib.freesurfer.read_label(path)
            np.testing.assert_array_equal(vertices, np.flatnonzero(layer.masks()[side]))
            continue
        image = nib.load(path)
        stored = (
            np.array([x.data for x in image.darrays])
            if path.suffix == ".gii"
            else image.get_fdata()
        )
        if isinstance(layer, MapLayer):
            stored = stored if path.suffix == ".gii" else stored.reshape(len(stored), -1).T
            np.testing.assert_allclose(stored, layer.maps[side].values, rtol=1e-4, atol=1e-4)
        elif isinstance(layer, RegionLayer):
            regions = layer.regions[side].annotation
            if path.name.endswith(".label.gii"):
                names = image.labeltable.get_labels_as_dict()
                assert [names[key] for key in stored[0]] == [
                    [*regions.names, "???"][n] for n in regions.ids
                ]
            else:  # a frame for each threshold
                assert (stored == regions.ids + 1).all(axis=1).any()
        elif isinstance(layer, MissedLayer):
            np.testing.assert_array_equal(stored, layer.missed[side].mask)
        else:
            ours = layer.frames[np.isfinite(layer.frames) & (layer.frames != 0)]
            theirs = stored[np.isfinite(stored) & (stored != 0)]
            np.testing.assert_allclose(theirs, ours, rtol=1e-4)


def assert_made_again(user, cli, layer):
    """Returns the names of the commands."""
    script = commands_of(user, layer)
    with empty_folder():
        cli.script(script)
        assert_in_its_files(layer)
    return [line.split()[1] for line in script.splitlines()]
