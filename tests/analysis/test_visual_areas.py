from dataclasses import replace

import numpy as np
import pytest

from analysis import InputError, SurfaceMap, find_visual_areas, measure_field_sign
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.phantom.retinotopy import measured_maps
from analysis.phantom.stripes import make_stripes
from analysis.phantom.visual_areas import demo_truth
from analysis.phantom.wedge_dipole import WedgeDipole, wedge_dipole_maps
from benchmarks.borders import s1_truth
from tests import retinotopic, synthetic
from tests.retinotopic import dice


def as_map(hemisphere, values):
    return SurfaceMap(hemisphere.mesh, np.float32(values)[None])


@pytest.fixture(scope="module")
def left():
    return retinotopic.hemisphere("lh")


@pytest.fixture(scope="module")
def usual(left):
    return find_visual_areas(left, **retinotopic.maps("lh"))


@pytest.mark.parametrize("between", [90, -90, 30, -150])
@pytest.mark.parametrize("winding", [1, -1])
def test_field_sign_is_the_sine_from_one_gradient_to_the_other(between, winding):
    """On top of a ball, seen from above. The angle wraps there."""
    unit, faces = synthetic.sphere(8000)
    ball = Hemisphere("lh", Mesh(faces[:, ::winding].copy(), len(unit)), 40 * unit)
    x, y, z = ball.white.T
    turn = np.radians(between)
    angle = np.where(z > 20, 3 * (x * np.cos(turn) + y * np.sin(turn)) % 360, np.nan)
    sign = measure_field_sign(ball, as_map(ball, angle), as_map(ball, 50 + x)).values[0]
    assert sign[z > 39.5] == pytest.approx(np.sin(turn), abs=0.05)
    assert np.isnan(sign[z < 15]).all()


@pytest.mark.parametrize("area", [0, 1, 2])
def test_the_phantom_inverts_the_published_wedge_dipole_map(area):
    k, a, b, (first, second, third) = 15, 0.69, 80, (1, 0.333, 0.25)
    r, theta = np.meshgrid([0.6, 2, 11], np.radians([-80, -30, 10, 60]))
    shift = np.pi / 2 * (1 - first) + np.pi / 2 * (1 - second)
    z = [
        r * np.exp(1j * first * theta),
        -np.conj(r * np.exp(1j * (second * theta + np.sign(theta) * shift))),
        r * np.exp(1j * (third * theta + np.sign(theta) * (np.pi - shift))),
    ][area].ravel()
    place = k * np.log((z + a) / (z + b)) - k * np.log(a / b)
    found = wedge_dipole_maps(place.conj(), WedgeDipole())  # the upper field is ventral
    assert (found.area == area).all()
    assert found.angle == pytest.approx(np.degrees(theta.ravel()))
    assert found.eccentricity == pytest.approx(r.ravel())


def test_dice_on_a_real_cortex(s1):
    truth = s1_truth(s1)
    found = find_visual_areas(s1, **measured_maps(s1, truth, 10, noise_fwhm=3))
    for n, area in enumerate(("V1", "V2", "V3")):
        assert dice(found.labels[area], truth.area == n) > 0.85
    assert not found.cautions


def test_the_demos_v2_is_where_its_stripes_are_on_both_sides(left, usual):
    right, v2 = retinotopic.hemisphere("rh"), make_stripes(left).v2
    assert dice(demo_truth(right).area == 1, v2) > 0.98
    for found in (usual, find_visual_areas(right, **retinotopic.maps("rh"))):
        assert dice(found.labels["V2"], v2) > 0.9
        assert not found.cautions
        assert not found.is_turned  # V1 is a mirror image in either hemisphere
        dorsal, ventral = (x.mask for x in found.parts if x.area == 1)
        height = left.white[np.isfinite(found.field_sign.values[0]), 2]
        assert height[dorsal].mean() > height[ventral].mean() + 10


@pytest.mark.parametrize(
    ("angle_of", "eccentricity_of", "unit", "is_turned"),
    [
        (lambda x: (x + 200) % 360, lambda x: (x + 150) % 360, "degrees", False),
        (lambda x: np.radians((270 - x) % 360 - 180), np.radians, "radians", True),
        (lambda x: x / 360, lambda x: 360 - x, "turns", True),
        (lambda x: -x % 360, lambda x: -x % 360, "degrees", False),
        (lambda x: x, lambda x: 0.3 * np.exp(x / 80), "degrees", False),
    ],
    ids=["another zero", "clockwise from the top", "contracting", "both reversed", "a pRF fit"],
)
def test_conventions_change_only_what_is_said(
    left, usual, angle_of, eccentricity_of, unit, is_turned
):
    angle, eccentricity, coherence = (x.values[0] for x in retinotopic.maps("lh").values())
    kept = coherence >= 0.4  # other programs leave zeros elsewhere
    maps = (np.where(kept, x, 0) for x in (angle_of(angle), eccentricity_of(eccentricity)))
    found = find_visual_areas(left, *(as_map(left, x) for x in maps))
    assert dice(found.labels["V2"], usual.labels["V2"]) > 0.99
    assert found.field_sign.values[0, usual.labels["V1"]].mean() < -0.7
    assert f"read in {unit}" in found.assumed
    assert found.is_turned == is_turned == ("was turned" in found.assumed)


def test_maps_of_a_refined_mesh(left, usual):
    fine = subdivide(left.mesh, 1)
    found = find_visual_areas(left, *(x.on(fine) for x in retinotopic.maps("lh").values()))
    assert dice(found.labels["V2"], usual.labels["V2"]) > 0.999


@pytest.mark.parametrize("fwhm", [0, 10])
def test_noise_gives_no_labels(left, fwhm):
    truth = retinotopic.truth()
    angle, eccentricity, _ = measured_maps(left, truth, 1e9, noise_fwhm=fwhm).values()
    angle = as_map(left, np.where(left.white[:, 1] < -45, angle.values[0], np.nan))
    with pytest.raises(InputError, match="no visual areas are proposed"):
        find_visual_areas(left, angle, eccentricity, v1_atlas=truth.area == 0, fwhm=4.5)


def test_a_slab_that_misses_ventral_v2_needs_v1s_place_and_is_doubted(left):
    truth, maps = retinotopic.truth(), dict(retinotopic.maps("lh"))
    in_slab = (truth.area == 0) | (truth.angle < 0)
    maps["coherence"] = as_map(left, maps["coherence"].values[0] * in_slab)
    with pytest.raises(InputError, match="on one side only"):
        find_visual_areas(left, **maps)
    middle = np.flatnonzero((truth.area == 0) & (abs(truth.angle) < 5) & (truth.eccentricity > 3))
    for where in ({"v1_atlas": truth.area == 0}, {"v1_vertex": int(middle[len(middle) // 2])}):
        found = find_visual_areas(left, **maps, **where)
        assert dice(found.labels["V2"], (truth.area == 1) & in_slab) > 0.85
        assert "No ventral V2" in found.cautions[0]
        assert found.sentence().startswith("A doubtful proposal")


def test_a_misplaced_atlas_does_not_move_v1(left, usual):
    frontal = left.white[:, 1] > 40
    found = find_visual_areas(left, **retinotopic.maps("lh"), v1_atlas=frontal, fwhm=usual.fwhm)
    assert np.array_equal(found.labels["V2"], usual.labels["V2"])
    assert found.cautions == ["Only 0% of the proposed V1 lies in FreeSurfer's V1."]


def test_mistakes_are_named(left):
    angle, eccentricity, coherence = retinotopic.maps("lh").values()
    percent = as_map(left, 100 * coherence.values[0])
    doubled = replace(angle, values=2 * angle.values % 360)
    for maps, options, words in (
        ((eccentricity, angle, coherence), {}, "swap the two maps"),
        ((angle, angle), {}, "both polar angle and eccentricity"),
        ((angle, eccentricity, percent), {}, "give a threshold in its own unit"),
        ((angle, eccentricity), {"threshold": 0.3}, "needs a map of coherence"),
        ((angle, eccentricity, coherence), {"angle_unit": "radians"}, "no visual areas"),
        ((doubled, eccentricity, coherence), {}, "no visual areas"),
    ):
        with pytest.raises(InputError, match=words):
            find_visual_areas(left, *maps, **options, fwhm=3)
