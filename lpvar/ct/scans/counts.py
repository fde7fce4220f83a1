"""From detector counts to line integrals, by the Beer-Lambert law."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lpvar.ct.gaps import filled
from lpvar.ct.scans.contents import ScanError, listed

Array = NDArray[np.float64]


def line_integrals(counts: Array, flat: Array, dark: Array) -> tuple[Array, list[str]]:
    """Return ``-log((counts - dark) / (flat - dark))`` and the warnings that go with it.

    The floor for starved rays is the least transmission that was measured. A fixed tiny floor
    would depend on the units of the counts, and would turn each such ray into a huge outlier.
    """
    cautions = []
    beam = flat - dark
    alive = beam > 0
    if not alive.any():
        raise ScanError(
            "the flat field is nowhere above the dark field; check that flat and dark are not "
            "swapped or blank, and pass the right ones."
        )
    transmission = (counts - dark) / np.where(alive, beam, np.nan)
    starved, lit = transmission <= 0, transmission > 0
    if not lit.any():
        raise ScanError("no count is above the dark field; check dark and the choice of row.")
    if starved.any():
        transmission[starved] = floor = transmission[lit].min()
        dead = np.flatnonzero(starved.all(axis=0))
        cautions.append(
            f"{starved.sum()} of {counts.size} counts were at or below zero after the dark "
            f"correction{f' (every count at index {listed(dead)})' if dead.size else ''}. They are "
            f"marked as missing, and floored at the least measured transmission, {floor:.3g}."
        )
    if not alive.all():
        cautions.append(
            f"{np.sum(~alive)} of {alive.size} detector pixels (index "
            f"{listed(np.flatnonzero(~alive))}) have no flat field above the dark field. They are "
            "marked as missing, so that a fit can leave them out."
        )
    return filled(-np.log(transmission)), cautions


def looks_like_counts(sinogram: Array, measured: bool) -> bool:
    """Tell whether the air at both ends of the detector is brighter than the object's shadow.

    In data known to be `measured`, size tells too: no detector sees a transmission of e^-30.
    Air that reads far below 1 is neither a count nor a transmission, but the inside of a tube.
    """
    if measured and np.median(sinogram) > 30:
        return True
    profile = np.median(sinogram, axis=0)
    edge = max(1, profile.size // 20)
    air = min(np.median(profile[:edge]), np.median(profile[-edge:]))
    darkest, brightest = np.percentile(profile, [2, 98])
    return bool(darkest >= 0 and air > 0.5 and air - darkest > max(3 * (brightest - air), air / 10))
