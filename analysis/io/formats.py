"""The names of the formats that can be asked for. Imported at start-up, so it imports nothing."""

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
