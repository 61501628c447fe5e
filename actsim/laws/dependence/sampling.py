"""Drawing from a copula, given its law tables."""

import numpy as np

from actsim.core.arrays import Array, Floats
from actsim.laws.dependence.copulas import Copula
from actsim.streams.layout import BELOW_ONE


def join(copula: Copula, laws: dict[str, Array], common: Floats, own: Floats) -> None:
    """Make the uniforms `own` (classes, years) dependent. It spoils those in `common`."""
    from actsim.laws.dependence import kernel
    from actsim.laws.severity.kernel import claims_at

    mixing = common[0]
    if "copula mixing" in laws:
        claims_at(laws["copula mixing"], mixing)
    if copula.is_elliptical:
        if copula.degrees is None:
            mixing[:] = 1
        kernel.elliptical(laws["copula factor"], laws["copula tail"], mixing, own)
    elif theta := float(laws["copula theta"][0]):
        if copula.copula == "clayton":
            kernel.clayton(theta, mixing, own)
        elif copula.copula == "gumbel":
            kernel.gumbel(theta, common, own)
        else:
            kernel.frank(abs(theta), common, own)
        if theta < 0:  # Frank's copula of -theta is that of theta, with one class turned round.
            own[1] = 1 - own[1]
    if copula.survival:
        np.subtract(1, own, out=own)
    np.clip(own, 0, BELOW_ONE, out=own)
