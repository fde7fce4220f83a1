"""How well `reconstruct` finds and treats the faults of a detector, beside algotom's filters.

    python benchmarks/faults.py
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from algotom.prep import removal
from harness import table
from skimage import color, data, transform

import lpvar

SIZE, VIEWS, NOISE = 128, 180, 0.005
Beam = lpvar.ParallelBeam | lpvar.FanBeam

FILTERS: list[Callable[[np.ndarray], np.ndarray]] = [
    *(partial(removal.remove_stripe_based_sorting, size=size) for size in (3, 5, 9, 21)),
    *(partial(removal.remove_stripe_based_filtering, size=size) for size in (3, 5, 9, 21)),
    *(partial(removal.remove_stripe_based_normalization, sigma=sigma) for sigma in (1, 2, 5, 15)),
    *(partial(removal.remove_all_stripe, sm_size=size) for size in (5, 21)),
    *(partial(removal.remove_stripe_based_wavelet_fft, level=level) for level in (1, 2)),
    removal.remove_stripe_based_fft,
]


def scans() -> Iterator[tuple[str, Beam, np.ndarray]]:
    """A name, a scanner, and an object on a grid twice as fine."""
    turn = np.arange(VIEWS) / VIEWS
    fan = {"detector_pixel_size": 2.1, "source_origin": 2 * SIZE, "source_detector": 4 * SIZE}
    for name, A, picture in [
        ("Parallel, 180°", lpvar.ParallelBeam(SIZE, 180 * turn, SIZE), data.astronaut()),
        ("Parallel, 360°", lpvar.ParallelBeam(SIZE, 359 * turn, SIZE), data.shepp_logan_phantom()),
        ("Fan, 210°", lpvar.FanBeam(SIZE, 210 * turn, SIZE, **fan), data.chelsea()),
        ("Fan, 360°", lpvar.FanBeam(SIZE, 360 * turn, SIZE, **fan), data.coffee()),
    ]:
        grey = color.rgb2gray(picture) if picture.ndim == 3 else picture
        fine = transform.resize(grey, (2 * SIZE, 2 * SIZE))
        yield name, A, fine * (_radius(2 * SIZE) < 0.93)


def faults(y: np.ndarray) -> Iterator[tuple[str, str, np.ndarray]]:
    """The name of a fault, a word that the report must hold, and the faulty sinogram."""
    rng, peak = np.random.default_rng(14), y.max()
    dead, hot, gaps = y.copy(), y.copy(), y.copy()
    dead[:, [23, 49, 50, 92]] = 0
    hot[:, 37] = 0.6 * peak
    hot[:, 81:84] += 0.3 * peak
    hot[VIEWS // 2 :, 103] = 2 * peak
    gaps.flat[rng.choice(y.size, 10, replace=False)] = [np.nan, np.inf] * 5
    yield "Four dead columns, two adjacent", "pixels 23, 49-50, 92:", dead
    yield "One stuck, three hot, one that fails", "pixels 37, 81-83, 103:", hot
    yield "Drift from 0 to 5%", "Drift", y + 0.05 * peak * np.linspace(0, 1, VIEWS)[:, None]
    yield "Flicker of 2%", "flicker", y + 0.02 * peak * rng.standard_normal((VIEWS, 1))
    yield "Air level of 10%", "air level", y + 0.1 * peak
    yield "Ten readings NaN or infinite", "10 of", gaps
    yield "Stripes of 1%", "Stripes", y + 0.01 * peak * rng.standard_normal(SIZE)


def _radius(size: int) -> np.ndarray:
    return np.hypot(*((np.indices((size, size)) + 0.5) * 2 / size - 1))


def _simulated(A: Beam, fine: np.ndarray) -> tuple[np.ndarray, Callable[[np.ndarray], float]]:
    """The noisy sinogram, and the PSNR inside the inscribed circle."""
    y = replace(A, size=2 * SIZE, pixel_size=0.5).forward(fine.astype(np.float32))
    truth, inside = fine.reshape(SIZE, 2, SIZE, 2).mean(axis=(1, 3)), _radius(SIZE) < 1

    def score(x: np.ndarray) -> float:
        return lpvar.psnr(x[inside], truth[inside], truth.max())

    return lpvar.gaussian_noise(y, NOISE * y.max(), seed=14), score


def column(A: Beam, fine: np.ndarray) -> dict[str, str]:
    """Each cell is the PSNR without and with the treatment; a star marks a wrong report."""

    def cell(y: np.ndarray, score: Callable[[np.ndarray], float], word: str = "") -> str:
        y = y.astype(np.float32)
        before, after = lpvar.reconstruct(A, y, faults=False), lpvar.reconstruct(A, y)
        said = " ".join(after.findings)
        right = not after.warning and (word in said if word else not said)
        return f"{score(before.x):.1f} → {score(after.x):.1f}" + ("" if right else " \\*")

    tube = np.maximum(0.5 * fine, np.abs(_radius(2 * SIZE) - 0.6) < 0.015)
    y, score = _simulated(A, fine)
    cells = {"No fault": cell(y, score), "No fault, a tube on the axis": cell(*_simulated(A, tube))}
    for name, word, faulty in faults(y):
        cells[name] = cell(faulty, score, word)
    striped = faulty.astype(np.float32)
    # algotom's filters expect transmissions or line integrals of order 1.
    filtered = [y.max() * method(striped / y.max()).astype(np.float32) for method in FILTERS]
    best = sorted(filtered, key=lambda z: -score(lpvar.fbp(A, z)))[:3]
    rival = max(score(lpvar.reconstruct(A, z, faults=False).x) for z in best)
    cells["Stripes, FBP"] = f"{score(lpvar.fbp(A, striped)):.1f}"
    cells["Stripes, algotom's best filter first"] = f"{rival:.1f}"
    return cells


def main() -> None:
    warnings.simplefilter("ignore", lpvar.auto.GeometryWarning)
    columns = {name: column(A, fine) for name, A, fine in scans()}
    names = next(iter(columns.values()))
    rows = [[name, *(cells[name] for cells in columns.values())] for name in names]
    table("faults", ["PSNR in dB", *columns], rows, timed=False)


if __name__ == "__main__":
    main()
