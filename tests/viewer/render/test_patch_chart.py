import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from analysis import Recipe, measure_coverage, refine
from analysis.errors import InputError
from analysis.quality.patch import coverage_patch
from tests import synthetic
from viewer.model.patch_chart import patch_chart
from viewer.render.plots import as_figure

SHAPE, SIZE = synthetic.SHAPE, np.array([1.0, 1.1])
RUN = synthetic.run_of(np.zeros(SHAPE, np.float32))


def in_voxels(points):
    return synthetic.apply(np.linalg.inv(synthetic.slab()), points)


def patch_of(hemisphere, run=RUN, recipe=None, around=()):
    return coverage_patch([measure_coverage(hemisphere, run, recipe)], run, around)


def drawn(patch, recipe):
    """For each panel that matplotlib is given, its sampled and its missed voxels' colours."""
    axes = as_figure(patch_chart(patch, recipe)).axes[0]
    groups, panels = [x for x in axes.collections if isinstance(x, PolyCollection)], []
    for ground, *kinds in zip(groups[::3], groups[1::3], groups[2::3], strict=True):
        corner = ground.get_paths()[0].vertices.min(axis=0)
        panels.append([])
        for tiles in kinds:
            places = [(x.vertices[:4].min(axis=0) - corner) / SIZE for x in tiles.get_paths()]
            voxels = [tuple(patch.first[:2] + place.round().astype(int)) for place in places]
            colours = np.resize([to_hex(x) for x in tiles.get_facecolor()], len(voxels))
            panels[-1].append(dict(zip(voxels, colours, strict=True)))
    return panels, [label.get_text() for label in axes.get_xticklabels()]


def test_the_voxels_drawn_are_those_that_hold_a_vertex_of_the_refined_mesh(ball):
    patch = patch_of(ball, around=(18, 12, 7))
    panels, names = drawn(patch, Recipe())
    assert len(panels) == 5
    for level, (sampled, missed) in enumerate(panels):
        voxels = np.rint(in_voxels(refine(ball, Recipe(refine=level)).carry(ball.white)))
        held = {(i, j) for i, j, k in voxels if 9 <= i < 27 and 3 <= j < 21 and k == 7}
        assert sampled.keys() == held
        assert sampled.keys() | missed.keys() == panels[0][0].keys() | panels[0][1].keys()
        assert names[level].endswith(f"{len(missed)} of {len(held) + len(missed)} missed")
        assert panels[0][0].items() <= sampled.items()  # a voxel keeps its colour
        assert not set(missed.values()) & set(sampled.values())
    assert len(panels[0][1]) > len(panels[1][1]) > len(panels[4][1])
    assert len(set(panels[4][0].values())) > len(panels[4][0]) / 2


def test_an_adaptive_recipe_has_a_panel_of_its_own(ball):
    recipe = Recipe(refine="adaptive")
    panels, names = drawn(patch_of(ball, recipe=recipe), recipe)
    assert names[-1].startswith("Adaptive (recipe)\n0 of")
    assert panels[-1][0].keys() == panels[0][0].keys() | panels[0][1].keys()


def test_the_contour_is_vtks_and_lies_in_the_voxels_drawn(ball):
    import pyvista

    patch = patch_of(ball, around=(18, 12, 7))
    mesh = pyvista.PolyData.from_regular_faces(in_voxels(ball.white), ball.mesh.faces)
    line = mesh.slice("z", origin=(0, 0, 7)).clip_box((8.5, 26.5, 2.5, 20.5, 0, 20), invert=False)
    length = np.linalg.norm(patch.contour[:, 1] - patch.contour[:, 0], axis=1).sum()
    assert length == pytest.approx(line.compute_cell_sizes()["Length"].sum(), rel=1e-4)
    middles = {tuple(x) for x in np.rint(patch.contour.mean(axis=1))}
    assert len(middles) > 10
    assert middles <= {tuple(x) for x in patch.voxels}


def test_the_picture_does_not_depend_on_which_way_the_voxels_are_stored(ball):
    flip = np.diag([-1.0, 1, 1, 1])
    flip[0, 3] = SHAPE[0] - 1
    flipped = synthetic.run_of(np.zeros(SHAPE, np.float32), synthetic.slab() @ flip)
    pictures = []
    for run, i in ((RUN, 18), (flipped, 12)):
        patch = patch_of(ball, run, around=(i, 12, 7))
        pictures.append({tuple(x) for x in patch.on_picture(patch.voxels).round(6)})
    assert pictures[0] == pictures[1]


def test_a_place_without_cortex_is_refused(ball):
    with pytest.raises(InputError, match="none at 3, 3, 13"):
        patch_of(ball, around=(3, 3, 13))
    wide = synthetic.run_of(np.zeros((80, 30, 13), np.float32))
    with pytest.raises(InputError, match="crosses no voxel near 0, 0, 5"):
        patch_of(ball, wide, around=(0, 0, 5))
