"""Figure 8: voxel size under gradient nonlinearity."""

from .page import Claim, Setting, section


def figure_8(setting: Setting) -> str:
    """Every claim is about real coils, and the test files hold none."""
    claims = [
        Claim("Voxel size varies across the brain, differently for each coil", "nothing", None),
        Claim("Some coils change it by about 20% either way", "nothing", None),
        Claim("With the paper's coil the change in visual cortex is negligible", "nothing", None),
    ]
    note = (
        "Real coils' coefficients are proprietary, and made-up ones say nothing for or against "
        "these claims. The computation itself is [checked against gradunwarp](distortion.md), and "
        "`surfscope distortion` applies it to your own coil's file."
    )
    return section("Figure 8: distortion", claims, note)
