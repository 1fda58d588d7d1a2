"""Figure 4: the voxels that a mesh misses."""

import numpy as np

from analysis import measure_coverage

from .page import Claim, Setting, listed, section


def figure_4(setting: Setting) -> str:
    """Refinement."""
    found = measure_coverage(setting.hemisphere, setting.still)
    shares = np.array(found.sampled_by_level) / found.crossed.sum()
    gains = np.diff(shares)
    claims = [
        Claim(
            "The original mesh misses voxels",
            f"{1 - shares[0]:.1%} of those crossed hold no vertex",
            shares[0] < 1,
        ),
        Claim(
            "Each level recovers more", f"gains of {listed(gains, '.1%')}", bool((gains > 0).all())
        ),
        Claim(
            "The count levels off only after three levels (a gain under 2%)",
            f"{gains[2]:.1%} at level 3 and {gains[3]:.1%} at level 4",
            gains[3] < 0.02 <= gains[2],
        ),
    ]
    note = (
        f"The plateau is not complete: level 3 still misses {1 - shares[3]:.1%}, and level 4 "
        f"{1 - shares[4]:.1%}. The paper also says that refinement lessens the displacement of a "
        "voxel's value on the surface, which is not tested here."
    )
    return section("Figure 4: missed voxels", claims, note)
