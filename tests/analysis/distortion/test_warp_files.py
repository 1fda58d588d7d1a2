import json

import nibabel as nib
import numpy as np
import pytest

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.io.warps import load_warp
from tests import synthetic
from tests.synthetic import CENTRE, apply

SHAPE = (14, 11, 9)
AFFINES = {
    "RAS": nib.affines.from_matvec(np.diag([2, 2.5, 3]), (-25, -4, -9)),
    "LAS": nib.affines.from_matvec(np.diag([-2, 2.5, 3]), (3, -4, -9)),
    "oblique": synthetic.slab(SHAPE, (2, 2.5, 3)),
    "oblique-left": synthetic.slab(SHAPE, (2, -2.5, 3)),
    "sagittal": synthetic.slab(SHAPE, (2, 2.5, 3))[:, [1, 2, 0, 3]],
}
GRID = Grid(SHAPE, AFFINES["oblique"])
VOXELS = np.moveaxis(np.indices(SHAPE), 0, -1)


@pytest.fixture(params=AFFINES)
def grid(request):
    return Grid(SHAPE, AFFINES[request.param])


def moves(points):
    return (0.7, -1.1, 0.4) + 0.8 * np.sin((points - CENTRE)[..., [1, 2, 0]] / 9)


def write(path, data, grid=GRID, intent=0, name=""):
    image = nib.Nifti1Image(np.float32(data), grid.voxel_to_scanner)
    image.header["intent_code"], image.header["intent_name"] = intent, name
    nib.save(image, path)
    return path


def write_json(path, **fields):
    path.write_text(json.dumps(fields))
    return path


def test_fields_that_workbench_converts(tmp_path, grid, workbench):
    points = apply(grid.voxel_to_scanner, VOXELS)
    world = write(tmp_path / "world.nii", moves(points), grid)
    other = Grid((9, 12, 7), synthetic.slab((9, 12, 7), (3, 2, 4)))
    own = write(tmp_path / "own.nii", np.zeros(SHAPE), grid)
    source = write(tmp_path / "source.nii", np.zeros(other.shape), other)
    itk, fsl, across = (tmp_path / f"{name}.nii.gz" for name in ("itk", "fsl", "across"))
    outputs = ("-to-itk", itk, "-to-fnirt", fsl, own, "-to-fnirt", across, source)
    workbench("-convert-warpfield", "-from-world", world, *outputs)
    for warp in (
        load_warp(itk),
        load_warp(fsl, grid, format="fsl"),
        load_warp(across, other, format="fsl"),
    ):
        np.testing.assert_allclose(warp.to_image(points), points + moves(points), atol=1e-4)


@pytest.mark.parametrize("absolute", [False, True])
def test_fsl_fields_are_told_apart_and_read_as_workbench_does(tmp_path, grid, workbench, absolute):
    values = moves(apply(grid.voxel_to_scanner, VOXELS))
    if absolute:
        right_handed = np.linalg.det(grid.voxel_to_scanner) > 0
        values += (VOXELS[::-1] if right_handed else VOXELS) * grid.voxel_size
    path, world = write(tmp_path / "warp.nii", values, grid, 2006), tmp_path / "world.nii"
    flags = ["-absolute"] * absolute
    workbench("-convert-warpfield", "-from-fnirt", path, path, *flags, "-to-world", world)
    expected = nib.load(world).get_fdata()
    np.testing.assert_allclose(load_warp(path, grid).displacement, expected, atol=1e-4)


def test_itk_vectors_are_lps_unless_marked_as_ras(tmp_path, grid, caplog):
    ras = moves(apply(grid.voxel_to_scanner, VOXELS))
    path = write(tmp_path / "lps.nii", (ras * (-1, -1, 1))[..., None, :], grid, 1007)
    np.testing.assert_allclose(load_warp(path).displacement, ras, atol=1e-6)
    path = write(tmp_path / "ras.nii", ras[..., None, :], grid, 1006)
    np.testing.assert_allclose(load_warp(path, format="itk").displacement, ras, atol=1e-6)
    assert "read as RAS" in caplog.text


@pytest.mark.parametrize(("pe", "step"), [("i", (1, 0, 0)), ("j-", (0, -1, 0)), ("k", (0, 0, 1))])
def test_a_field_map_shifts_by_voxels_of_the_functional(tmp_path, grid, pe, step):
    own = Grid((20, 22, 24), synthetic.slab((20, 22, 24), (-4, 3.5, 3)))
    hertz = 50 + synthetic.ramp(own.voxel_to_scanner, own.shape)
    warp = load_warp(
        write(tmp_path / "b0.nii", hertz, own), grid, format="fieldmap", readout=0.04, pe=pe
    )
    points = apply(grid.voxel_to_scanner, VOXELS)
    expected = VOXELS + 0.04 * (50 + points @ synthetic.GRADIENT)[..., None] * step
    np.testing.assert_allclose(
        apply(grid.scanner_to_voxel, warp.to_image(points)), expected, atol=1e-4
    )


@pytest.mark.parametrize(("units", "value"), [("Hz", 50), ("rad/s", 314.159), ("T", 1.17433e-6)])
def test_sidecars_give_units_and_timing_and_options_override_them(tmp_path, units, value):
    path = write(tmp_path / "sub-1_fieldmap.nii.gz", np.full(SHAPE, value))
    write_json(tmp_path / "sub-1_fieldmap.json", Units=units)
    bold = write_json(tmp_path / "bold.json", TotalReadoutTime=0.04, PhaseEncodingDirection="j-")
    spaced = write_json(tmp_path / "spaced.json", EffectiveEchoSpacing=0.002, ReconMatrixPE=11)
    bold, spaced = (write(own.with_suffix(".nii"), np.ones(SHAPE)) for own in (bold, spaced))
    for options, voxels in (
        ({"volume": bold}, (0, -2, 0)),
        ({"volume": bold, "readout": 0.02}, (0, -1, 0)),
        ({"volume": bold, "pe": "i"}, (2, 0, 0)),
        ({"volume": spaced, "pe": "j"}, (0, 1, 0)),
    ):
        found = load_warp(path, GRID, **options).displacement[3, 4, 5]
        np.testing.assert_allclose(found, GRID.voxel_to_scanner[:3, :3] @ voxels, atol=1e-4)


def test_the_field_maps_own_timing_is_not_the_functionals(tmp_path):
    write_json(tmp_path / "b0.json", Units="Hz", TotalReadoutTime=0.1, PhaseEncodingDirection="i")
    with pytest.raises(InputError, match=r"--readout .* and --pe"):
        load_warp(write(tmp_path / "b0.nii", np.ones(SHAPE)), GRID)


@pytest.mark.parametrize(
    ("extra", "intent", "options", "cause"),
    [
        ((3,), 0, {}, "--warp-format"),
        ((1, 3), 0, {}, "--warp-format"),
        ((1, 3), 1006, {}, "--warp-format"),
        ((3,), 2007, {}, "coefficients"),
        ((5,), 0, {}, "has 5 per voxel"),
        ((), 0, {}, "--warp-format"),
        ((), 0, {"format": "itk"}, "not itk"),
        ((), 2018, {"readout": 0.03}, "give --pe"),
        ((), 0, {"format": "fieldmap-rad", "pe": "j"}, "give --readout"),
        ((), 0, {"format": "fieldmap", "pe": "j", "readout": 35}, "in seconds"),
        ((), 0, {"format": "fieldmap", "pe": "AP", "readout": 0.03}, "choose from i"),
        ((), 0, {"format": "gradient"}, "not a text file"),
    ],
)
def test_what_is_unsettled_is_refused(tmp_path, extra, intent, options, cause):
    path = write(tmp_path / "warp.nii", np.ones(SHAPE + extra), intent=intent)
    with pytest.raises(InputError, match=cause) as caught:
        load_warp(path, GRID, **options)
    assert caught.value.path == path


def test_niftyreg_and_holes_are_refused(tmp_path):
    vectors = np.ones((*SHAPE, 1, 3))
    with pytest.raises(InputError, match="--warp-format"):
        load_warp(write(tmp_path / "reg.nii", vectors, intent=1007, name="NREG_TRANS"))
    with pytest.raises(InputError, match="NaN"):
        load_warp(write(tmp_path / "nan.nii", vectors * np.nan, intent=1007))


@pytest.mark.parametrize("order", [[[0, -1], [1, -1], [2, 1]], [[2, 1], [0, -1], [1, -1]]])
def test_an_fsl_field_and_its_run_in_two_storage_orders(tmp_path, workbench, caplog, order):
    points = apply(GRID.voxel_to_scanner, VOXELS)
    world, own = write(tmp_path / "world.nii", moves(points)), tmp_path / "own.nii"
    turned = nib.load(write(own, np.zeros(SHAPE))).as_reoriented(order)
    nib.save(turned, other := tmp_path / "other.nii")
    fields = {source: tmp_path / f"for_{source.name}" for source in (own, other)}
    for source, field in fields.items():
        workbench("-convert-warpfield", "-from-world", world, "-to-fnirt", field, source)
        caplog.clear()
        warp = load_warp(field, Grid(turned.shape, turned.affine), format="fsl")
        np.testing.assert_allclose(warp.to_image(points), points + moves(points), atol=1e-4)
        assert ("another storage order" in caplog.text) == (source is own)
