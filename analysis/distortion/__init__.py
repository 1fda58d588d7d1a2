"""Where tissue appears in a distorted image, and how large its voxels truly are."""

WARP_FORMATS = ("itk", "fsl", "fsl-absolute", "fieldmap", "fieldmap-rad", "gradient")
PE_DIRECTIONS = ("i", "i-", "j", "j-", "k", "k-")
