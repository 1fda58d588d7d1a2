"""One module for each family of formats, listed in ``registry``.

Here are only the names that can be asked for. Start-up needs them, so this imports nothing.
"""

MOTION_FORMATS = (
    "mcflirt-par",
    "mcflirt-mat",
    "afni-1dfile",
    "afni-dfile",
    "afni-aff12",
    "fsfast",
    "spm",
    "itk",
)
REGISTRATION_FORMATS = ("lta", "register.dat", "fsl", "itk", "afni")
SURFACE_FRAMES = ("tkr", "scanner")
