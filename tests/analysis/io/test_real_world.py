"""Files as people have them give the clean case's result."""

import gzip
import struct
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

from analysis import (
    InputError,
    Recipe,
    load_events,
    load_hemisphere,
    load_label,
    load_overlay,
    load_run,
    load_study,
    load_subject,
    project,
    save_motion,
)
from analysis.describe import describe
from tests import studies, synthetic
from tests.analysis.sampling import reference

ANATOMIES = {
    "conformed": ((256, 256, 256), synthetic.anatomy_affine()),
    "oblique": ((41, 50, 37), synthetic.slab((41, 50, 37), (0.7, 0.7, 0.8), synthetic.C_RAS)),
    "RAS": ((30, 41, 36), synthetic.rigid((0, 0, 0), (-9, 2, -20)) @ np.diag([0.5, 0.5, 0.5, 1])),
}
ANATOMIES["conformed"] = (
    (32, 32, 32),
    ANATOMIES["conformed"][1] @ synthetic.rigid((0, 0, 0), [112] * 3),
)


def in_tkr(points, anatomy):
    return synthetic.apply(synthetic.tkr_affine(*anatomy) @ np.linalg.inv(anatomy[1]), points)


def write_freesurfer(path, points, faces, tail=b""):
    nib.freesurfer.write_geometry(path, points, faces, "test")
    path.write_bytes(path.read_bytes() + tail)
    return path


def write_gifti(path, points, faces, anatomy=None, space=0, zero_centre=False, matrix=None):
    meta = {}
    if anatomy is not None:
        shape, affine = anatomy
        size, centre = (
            np.linalg.norm(affine[:3, :3], axis=0),
            synthetic.apply(affine, np.array(shape) / 2),
        )
        meta = dict(zip(("VolGeomWidth", "VolGeomHeight", "VolGeomDepth"), shape, strict=True))
        meta |= {f"VolGeom{axis}size": mm for axis, mm in zip("XYZ", size, strict=True)}
        for name, vector in zip(
            "XYZC", [*(affine[:3, :3] / size).T, centre * (not zero_centre)], strict=True
        ):
            meta |= {
                f"VolGeom{name}_{axis}": value for axis, value in zip("RAS", vector, strict=True)
            }
    system = nib.gifti.GiftiCoordSystem(space, 3, np.eye(4) if matrix is None else matrix)
    arrays = [
        nib.gifti.GiftiDataArray(
            np.float32(points),
            "pointset",
            coordsys=system,
            meta={k: str(v) for k, v in meta.items()},
        ),
        nib.gifti.GiftiDataArray(faces, "triangle"),
    ]
    content = nib.GiftiImage(darrays=arrays).to_xml()
    path.write_bytes(gzip.compress(content) if path.suffix.lower() == ".gz" else content)
    return path


@pytest.mark.parametrize("anatomy", ANATOMIES.values(), ids=ANATOMIES)
@pytest.mark.parametrize("with_anat", [False, True])
def test_every_kind_of_surface_lands_in_the_same_place(ball, tmp_path, anatomy, with_anat):
    tkr, faces = in_tkr(ball.white, anatomy), ball.mesh.faces
    info = synthetic.volume_info(*anatomy).encode() + b"\n"
    invalid = info.replace(b"valid = 1", b"valid = 0")
    history = struct.pack(">iq", 3, 9) + b"mris_foo\0"
    nib.save(nib.MGHImage(np.zeros(anatomy[0], np.uint8), anatomy[1]), tmp_path / "orig.mgz")
    paths = [
        write_freesurfer(
            tmp_path / "lh.a", tkr, faces, struct.pack(">3i", 2, 0, 20) + info + history
        ),
        write_freesurfer(tmp_path / "lh.b", tkr, faces, struct.pack(">i", 20) + info),
        write_freesurfer(tmp_path / "lh.c", ball.white, faces, struct.pack(">3i", 2, 1, 20) + info),
        write_freesurfer(tmp_path / "lh.d", ball.white, faces, struct.pack(">2i", 2, 1)),
        write_gifti(
            tmp_path / "lh.old.gii",
            tkr,
            faces,
            anatomy,
            matrix=synthetic.rigid((9, 3, 1), (5, 6, 7)),
        ),
        write_gifti(tmp_path / "lh.Über uns.SURF.GII.GZ", tkr, faces, anatomy),
        write_gifti(tmp_path / "lh.scanner.gii", ball.white, faces, anatomy, space=1),
        write_gifti(
            tmp_path / "hemi-L_white.surf.gii", ball.white, faces, anatomy, zero_centre=True
        ),
        write_gifti(tmp_path / "lh.bare.gii", ball.white, faces),
    ]
    if with_anat:
        paths.append(write_freesurfer(tmp_path / "lh.e", tkr, faces))
        paths.append(
            write_freesurfer(tmp_path / "lh.f", tkr, faces, struct.pack(">3i", 2, 0, 20) + invalid)
        )
    for path in paths:
        found = load_hemisphere(path, anat=tmp_path / "orig.mgz" if with_anat else None)
        np.testing.assert_allclose(found.white, ball.white, atol=1e-4, err_msg=path.name)


def test_an_hcp_surface_is_not_shifted_twice(ball, tmp_path, workbench, caplog):
    anatomy = ANATOMIES["conformed"]
    source = write_gifti(
        tmp_path / "a.surf.gii", in_tkr(ball.white, anatomy), ball.mesh.faces, anatomy
    )
    np.savetxt(tmp_path / "c_ras.mat", synthetic.rigid((0, 0, 0), synthetic.C_RAS))
    workbench("-set-structure", source, "CORTEX_LEFT")
    workbench("-surface-apply-affine", source, tmp_path / "c_ras.mat", source)
    np.testing.assert_allclose(load_hemisphere(source).white, ball.white, atol=1e-4)
    assert not caplog.text


@pytest.mark.parametrize("how", ["dangling", "text", "gone"])
def test_a_broken_pial_link_falls_back_on_pial_t1(subject, ball, how):
    pial = subject / "surf/lh.pial"
    pial.rename(subject / "surf/lh.pial.T1")
    if how == "dangling":
        pial.symlink_to("/nowhere/lh.pial.T1")
    elif how == "text":
        pial.write_text("lh.pial.T1")
    np.testing.assert_allclose(load_subject(subject)["lh"].pial, ball.pial, atol=1e-4)


def _qform_only(data, affine):
    image = nib.Nifti1Image(data, None)
    image.set_qform(affine, 1)
    image.set_sform(np.diag([9, 9, 9, 1]), 0)
    return image


def _in_metres(data, affine):
    image = nib.Nifti1Image(data, np.diag([1e-3, 1e-3, 1e-3, 1]) @ affine)
    image.header.set_xyzt_units("meter")
    return image


VOLUMES = {
    "qform.nii": _qform_only,
    "metres.nii": _in_metres,
    "scaled.nii.gz": lambda d, a: nib.Nifti1Image(d, a, dtype=np.int16),
    "big.nii": lambda d, a: nib.Nifti1Image(d, a, nib.Nifti1Header(endianness=">")),
    "two.nii.gz": nib.Nifti2Image,
    "pair.hdr": nib.Nifti1Pair,
    "pair.img.gz": nib.Nifti1Pair,
    "é à.NII.GZ": nib.Nifti1Image,
    "PAIR.IMG": nib.Nifti1Pair,
    "a.mgz": nib.MGHImage,
    "a.mgh": nib.MGHImage,
    "trailing.nii": lambda d, a: nib.Nifti1Image(d[..., None, None], a),
    "fifth.nii": lambda d, a: nib.Nifti1Image(d[:, :, :, None], a),
}


@pytest.mark.parametrize("name", VOLUMES)
def test_every_kind_of_volume_gives_the_same_projection(ball, tmp_path, name):
    data = 50 + synthetic.noise(2)
    nib.save(VOLUMES[name](data, synthetic.slab()), tmp_path / name)
    expected = project(ball, synthetic.run_of(data)).values
    np.testing.assert_allclose(project(ball, load_run(tmp_path / name)).values, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("step", "unit"), [(2.5, "sec"), (2500, "msec"), (2500, "sec"), (2500, "unknown")]
)
def test_tr_is_in_seconds(tmp_path, step, unit):
    image = nib.Nifti1Image(synthetic.noise(2), synthetic.slab())
    image.header.set_xyzt_units("mm", unit)
    image.header["pixdim"][4] = step
    nib.save(image, tmp_path / "a.nii")
    assert load_run(tmp_path / "a.nii").volume.tr == 2.5


@pytest.mark.parametrize("shape", [(30, 27, 1), (30, 1, 27), (2, 30, 27)])
@pytest.mark.parametrize("interp", ["linear", "sinc", "spline"])
def test_thin_slabs(ball, tmp_path, shape, interp):
    found = project(
        ball,
        load_run(synthetic.write_volume(tmp_path / "a.nii", np.full(shape, 7.0))),
        Recipe(interp=interp),
    )
    voxels = synthetic.apply(np.linalg.inv(synthetic.slab(shape)), ball.white)
    inside = (np.abs(voxels - (np.array(shape) - 1) / 2) < np.array(shape) / 2).all(axis=1)
    np.testing.assert_allclose(found.values[0], np.where(inside, 7, np.nan), atol=1e-4)
    assert found.covered == inside.mean() > 0


def test_an_overlay_folded_in_any_way(ball, tmp_path):
    path = synthetic.write_volume(
        tmp_path / "a.nii", np.arange(1200).reshape(20, 5, 6, 2, order="F")
    )
    assert np.array_equal(load_overlay(path, ball).values, np.arange(1200).reshape(2, 600))


def test_disagreements_are_warned_of(ball, tmp_path, caplog):
    image = nib.Nifti1Image(synthetic.noise(), synthetic.slab())
    image.set_qform(synthetic.rigid((0, 0, 0), (2, 0, 0)) @ synthetic.slab(), 1)
    nib.save(image, tmp_path / "a.nii")
    np.testing.assert_allclose(
        load_run(tmp_path / "a.nii").grid.voxel_to_scanner, synthetic.slab(), atol=1e-5
    )
    assert "qform and sform differ by up to 2.0 mm" in caplog.text
    load_overlay(synthetic.write_overlay(tmp_path / "rh.a.gii", np.zeros(600)), ball)
    assert "seems to be of hemisphere rh" in caplog.text


def test_runs_of_one_shape_on_two_grids_are_warned_of(cli, tmp_path):
    study = studies.write_study(tmp_path, 1)
    synthetic.write_volume(
        tmp_path / "run1.nii",
        synthetic.noise(40, studies.SHAPE),
        synthetic.slab(studies.SHAPE, centre=synthetic.CENTRE + 1),
        2,
    )
    assert cli("stripes", study, "--check") == 0
    assert "run1.nii: has the shape of run0 but not its grid" in cli.err


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16be": lambda text: text.encode("utf-16-be"),
    "padded": lambda text: ("\n" + text.replace("\n", "  \n\n# a remark, é\n") + "\n\n").encode(
        "cp1252"
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_text_files_however_they_were_saved(tmp_path, ball, saving):
    study = studies.write_study(tmp_path, 1)
    found, moved = load_subject(tmp_path / "bert")["lh"], synthetic.rigid((1, 2, 3), (4, 5, 6))
    ends = (
        (studies.SHAPE, synthetic.slab(studies.SHAPE)),
        ((256,) * 3, synthetic.anatomy_affine()),
    )
    synthetic.write_lta(tmp_path / "a.lta", 1, moved, *ends)
    (tmp_path / "a.dat").write_text(
        f"bert\n1.0\n1.3\n0.15\n{synthetic.matrix_text(moved)}\nround\n"
    )
    (tmp_path / "a.mat").write_text(synthetic.matrix_text(moved) + "\n")
    save_motion(tmp_path / "hmc.txt", reference.wobble(40))
    np.savetxt(tmp_path / "rp_a.txt", np.random.default_rng(0).normal(size=(40, 6)) / 100)

    def read():
        volume = tmp_path / "run0.nii"
        return [
            load_label(tmp_path / "lh.V2.label", found).tolist(),
            load_events(tmp_path / "run0_events.tsv"),
            load_study(study),
            [
                load_run(volume, found, reg=tmp_path / n).anatomy_to_scanner.tolist()
                for n in ("a.lta", "a.dat", "a.mat")
            ],
            [
                load_run(volume, motion=tmp_path / n).motion.reference_to_frame.tolist()
                for n in ("hmc.txt", "rp_a.txt")
            ],
        ]

    clean = read()
    for path in tmp_path.iterdir():
        if path.is_file() and path.suffix != ".nii":
            path.write_bytes(SAVINGS[saving](path.read_text()))
    assert read() == clean


@pytest.mark.parametrize(
    "text",
    [
        "ONSET;Duration;Trial Type\n1,5;2;a\n;;\n",
        'A title\n\nonset,duration,trial_type,rt\n1.5,2,"a",n/a\n',
        "onset  duration trial_type\n1.5 2 a\n",
    ],
)
def test_events_from_spreadsheets(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert [(e.trial_type, e.onset, e.duration) for e in load_events(tmp_path / "a.csv")] == [
        ("a", 1.5, 2)
    ]


def test_every_real_file_opens(data):
    about = ("LICENSE", "COPYING", "README", "METADATA", ".json", ".rms", "outliers_fd")
    # Real, but no input to surfscope: each must be refused by name.
    others = ("talairach.xfm", "confounds_timeseries.tsv", "desc-motion_timeseries.tsv")
    others += ("TERMS.txt", ".rtf", "DESCRIPTION", "_listing.txt", "attributes_literal.txt")
    # Real, and not read yet. Each too must be refused by name, and never misread.
    others += ("_aslcontext.tsv", ".mtc.gz", ".srf.gz", ".prt", ".MI.1D")
    opened = 0
    for path in sorted(data.rglob("*")):
        if path.is_file() and not any(word in path.name for word in about):
            if path.name.endswith(others):
                with pytest.raises(InputError, match=path.name):
                    describe(path)
            else:
                assert describe(path)["kind"] != "unknown"
                opened += 1
    assert opened > 130


def test_real_volumes_match_nibabel(data):
    paths = [
        p for p in (data / "volumes").rglob("*") if p.name.endswith((".nii", ".nii.gz", ".HEAD"))
    ]
    assert len(paths) == 9
    for path in paths:
        theirs, ours = nib.load(path), load_run(path).volume
        np.testing.assert_allclose(ours.grid.voxel_to_scanner, theirs.affine, atol=1e-5)
        np.testing.assert_allclose(
            np.stack(list(ours.frames()), -1),
            theirs.get_fdata().reshape(*ours.grid.shape, -1),
            rtol=1e-6,
        )


def test_a_real_label_volume_gives_only_its_labels(data, ball):
    run = load_run(data / "volumes/laynii/lo_layers.nii.gz")
    labels = next(run.volume.frames())
    centre = synthetic.apply(
        run.grid.voxel_to_scanner, np.argwhere(labels > 0)[labels.sum().astype(int) % 997]
    )
    dense = synthetic.hemisphere(6000)
    moved = replace(run, anatomy_to_scanner=synthetic.rigid((0, 0, 0), centre - synthetic.CENTRE))
    values = project(dense, moved, Recipe(depths=(0, 0.1, 0.2))).values
    assert {0} < set(values[np.isfinite(values)]) <= set(labels.ravel())
