"""The same two regions in each format of table, laid out as its program writes it."""

import struct
from xml.sax.saxutils import escape

import nibabel as nib
import numpy as np

from analysis.io.label_tables.inside import read_table_inside
from analysis.io.label_tables.text_tables import read_text_table
from tests import synthetic

NAMES = {1: "V1", 2: "Area_4a"}
COLOURS = {1: (255, 0, 51), 2: (0, 102, 204)}
COLOURED = {
    "bids.tsv": 'index\tname\tcolor\n0\t"None"\t#000000\n1\t"V1"\t#ff0033\n2\t"Area_4a"\t#0066cc\n',
    "parts.csv": "ID,Label,R,G,B\n1,V1,255.0,0,51\n2,Area_4a,0,102,204\n",
    "turned.tsv": "color\tname\tindex\n#FF0033\tV1\t1.0\n#0066CC\tArea_4a\t2.0\n",
    "fs.ctab": "#No. Name\n\n0 Unknown 0 0 0 0\n1  V1  255 0 51 0\n2 Area_4a 0 102 204 0 1\n",
    "workbench.txt": "V1\n1 255 0 51 255\nArea_4a\n2 0 102 204 255\n",
    "snap.label": (
        '# IDX -R- -G- -B- -A-- VIS MSH LABEL\n 0 0 0 0  0 0 0  "Clear Label"\n'
        ' 1 255 0 51  1 1 1  "V1"\n 2 0 102 204  0.5 1 0  "Area_4a"\n'
    ),
    "fsleyes.lut": "1 1.00000 0.00000 0.20000 V1\n2 0. 0.4 0.8 Area_4a\n",
}
UNCOLOURED = {
    "aal.nii.txt": "1 V1 2001\r\n2 Area_4a 2002\r\n\r\n",
    "tabs.nii.txt": "1\tV1\n2\tArea_4a\n",
    "bare.csv": "1,V1\n2,Area_4a\n",
    "named.csv": "index,name\n1,V1\n2,Area_4a\n",
}
INSIDE = ["v1.mgh", "v2.mgh", "fs.nii", "wb.nii", "afni.nii", "points+orig.HEAD"]
TABLES = [*COLOURED, *UNCOLOURED, *INSIDE]

AFNI_LABELS = (
    '<VALUE_LABEL_DTABLE\n  ni_type="2*String"\n  ni_dimen="2" >\n'
    ' "2" "Area_4a"\n "1" "V1"\n</VALUE_LABEL_DTABLE>'
)
AFNI_POINTS = (
    '<atlas_point_list\n ni_form="ni_group" >\n\n'
    '<ATLAS_POINT\n  data_type="atlas_point"\n  STRUCT=V1\n  VAL="1"\n  OKEY="7"\n  />\n\n'
    '<ATLAS_POINT\n  STRUCT="Area_4a"\n  VAL="2"\n  COG="0.0 0.0 0.0"\n  />\n\n</atlas_point_list>'
)
_CARET = (
    '<?xml version="1.0" encoding="UTF-8"?><CaretExtension><VolumeInformation><LabelTable>'
    '<Label Key="1" Red="1" Green="0" Blue="0.2" Alpha="1"><![CDATA[V1]]></Label>'
    '<Label Key="2" Red="0" Green="0.4" Blue="0.8" Alpha="1"><![CDATA[Area_4a]]></Label>'
    "</LabelTable></VolumeInformation></CaretExtension>"
)
_KEYS = np.resize(np.uint8([0, 1, 2]), (2, 3, 4))


def binary_table(version):
    def string(text):
        return struct.pack(">i", len(text) + 1) + text.encode() + b"\0"

    rows = [(0, "Unknown", (0, 0, 0)), *((key, NAMES[key], COLOURS[key]) for key in NAMES)]
    content = (struct.pack(">i", -2) if version == 2 else b"") + struct.pack(">i", 3) + string("a")
    content += struct.pack(">i", 3) if version == 2 else b""
    for key, name, colour in rows:
        content += struct.pack(">i", key) if version == 2 else b""
        content += string(name) + struct.pack(">4i", *colour, 0)
    return content


def write_labels(path, tags=b"", extension=None, header=None):
    if path.suffix == ".mgh":
        path.write_bytes(nib.MGHImage(_KEYS, synthetic.slab()).to_bytes() + tags)
        return path
    build = nib.Nifti2Image if isinstance(header, nib.Nifti2Header) else nib.Nifti1Image
    image = build(_KEYS, synthetic.slab(), header)
    if extension:
        image.header.extensions.append(nib.nifti1.Nifti1Extension(*extension))
    nib.save(image, path)
    return path


def afni_extension(name, text):
    """AFNI cuts a text into pieces, wherever they fall, and then escapes each."""
    pieces = [text[at : at + 23] for at in range(0, len(text), 23)]
    rows = "".join(' "' + escape(x, {'"': "&quot;", "\n": "&#x0a;"}) + '"\n' for x in pieces)
    head = f'<AFNI_atr\n  ni_type="String"\n  ni_dimen="{len(pieces)}"\n  atr_name="{name}" >\n'
    return 4, f"<AFNI_attributes >\n{head}{rows}</AFNI_atr>\n</AFNI_attributes>\n".encode()


def afni_attribute(name, text):
    return f"\ntype = string-attribute\nname = {name}\ncount = {len(text) + 1}\n'{text}~\n"


def write_tables(folder, afni_header):
    """By name, a file and the function that reads it. ``afni_header`` is any AFNI dataset's."""
    folder.mkdir()
    for name, text in (COLOURED | UNCOLOURED).items():
        (folder / name).write_bytes(text.encode())
    before = struct.pack(">ii4s", 30, 4, b"xfm") + struct.pack(">iq3si", 3, 3, b"ls", 1)
    for version in (1, 2):
        write_labels(folder / f"v{version}.mgh", before + binary_table(version))
    tag = struct.pack(">iq", 1, len(binary_table(2))) + binary_table(2)
    write_labels(folder / "fs.nii", extension=(14, b">\0\1\1" + tag))
    write_labels(folder / "wb.nii", extension=(30, _CARET.encode()))
    write_labels(folder / "afni.nii", extension=afni_extension("VALUE_LABEL_DTABLE", AFNI_LABELS))
    points = afni_attribute("ATLAS_LABEL_TABLE", AFNI_POINTS)
    (folder / "points+orig.HEAD").write_text(points + afni_header.read_text())
    (folder / "points+orig.BRIK").write_bytes(afni_header.with_suffix(".BRIK").read_bytes())
    return {
        name: (folder / name, read_table_inside if name in INSIDE else read_text_table)
        for name in TABLES
    }
