"""An open scan: what its rows share, and each row as line integrals."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpvar._validate import real_array
from lpvar.ct.gaps import filled
from lpvar.ct.scans.contents import Entry, Notes, ScanError, listed
from lpvar.ct.scans.counts import line_integrals, looks_like_counts
from lpvar.ct.scans.formats import open_contents
from lpvar.ct.scans.layout import Layout, find_layout, known_axes
from lpvar.ct.scans.lengths import find_lengths
from lpvar.ct.scans.record import DARK, FLAT, Record, find_record

Array = NDArray[np.float64]

BLOCK_MEGABYTES = 64  # of neighbouring rows, read together


class Row(NamedTuple):
    """A finite sinogram, and where it holds substitutes. `raw` says that it looks like counts."""

    sinogram: Array
    missing: NDArray[np.bool_]
    raw: bool


@dataclass
class Source:
    """`options` are the keywords of `load_scan`, and `fields` the flat and dark fields."""

    options: dict[str, Any]
    record: Record
    layout: Layout
    angles_deg: Array
    lengths: dict[str, float | None]
    fields: dict[str, Entry]
    notes: Notes
    _block: dict[int, Array] = dataclasses.field(default_factory=dict)

    @property
    def pixels(self) -> int:
        """The detector pixels in a stored row."""
        return self.record.data.shape[self.layout.detector_axis]

    def read(self, row: int, notes: Notes, ahead: int = 1) -> Row:
        """Return a row, binned. The caller will want `ahead` rows from this one on."""
        record, layout = self.record, dataclasses.replace(self.layout, row=row)
        data = self._stored(layout, ahead)
        missing = _mark_gaps(data, record.name, notes)
        fields = {
            name: layout.read_field(entry, name, self.pixels, record.max_megabytes)
            for name, entry in self.fields.items()
        }
        for name in ("flat", "dark"):  # a scan that skips a field stores zeros, and one number
            value = record.acquisition(f"{name}_fields/{name}_field_value")
            if value and self.options[name] is None and not np.any(fields.get(name, 0)):
                fields[name] = np.full(self.pixels, value)
                notes.append(f"Took {value:g} for the {name} field, as the file records.")
        raw = False
        if "flat" in fields:
            dark = fields.get("dark", np.zeros(self.pixels))
            missing = ~((data > dark) & (fields["flat"] > dark))
            data, cautions = line_integrals(data, fields["flat"], dark)
            notes.cautions += cautions
            notes.append(
                "Turned counts into line integrals, -log((counts - dark) / (flat - dark))."
            )
        data = filled(data)
        if "flat" not in fields and (fields or looks_like_counts(data, record.is_data_exchange)):
            remedy = (
                "the data look like counts, not line integrals, but there is no flat field; pass "
                "flat, the reading without the object (1 for transmissions)."
            )
            if fields or record.is_data_exchange:
                raise ScanError(remedy)
            notes.cautions.append(remedy.capitalize())
            raw = True
        if air := record.number("air_offset"):
            if not abs(air) <= np.finfo(np.float32).max:
                raise ScanError(f"the file records air_offset as {air:g}; correct or remove it.")
            data -= air
            notes.append(f"Subtracted the air offset, {air:.4g}.")
        return Row(*_binned(data, missing, self.options["binning"], notes), raw)

    def _stored(self, layout: Layout, ahead: int) -> Array:
        """A file is stored by projections, so many rows cost little more to read than one."""
        data, limit = self.record.data, self.record.max_megabytes
        fit = int(min(BLOCK_MEGABYTES, limit) * 1e6 / (8 * self.angles_deg.size * self.pixels))
        if layout.row not in self._block and min(ahead, fit) > 1:
            self._block = {}
            try:
                self._block.update(
                    enumerate(layout.read_rows(data, limit, min(ahead, fit)), layout.row)
                )
            except ScanError:  # the damage may lie in another row
                pass
        if layout.row in self._block:
            return self._block.pop(layout.row).copy()
        return layout.read(data, limit)


@contextmanager
def open_source(path: Path, options: dict[str, Any]) -> Iterator[Source]:
    """Open a scan and settle its angles, lengths and order of axes. Refusals name the file."""
    limit, angles, notes = options["max_megabytes"], options["angles_deg"], Notes()
    angles = None if angles is None else real_array(angles, "angles_deg").ravel()
    try:
        with ExitStack() as stack:
            opened = open_contents(path, limit, options["decimal"], angles, notes)
            record = find_record(stack.enter_context(opened), options["variable"], limit)
            angles = _recorded_angles(record, options, notes) if angles is None else angles
            layout = find_layout(record, angles.size, options["view_axis"], options["row"])
            if sum(entry.rank >= 2 for entry in record.contents.values()) > 1:
                notes.append(f"Read the array {record.name!r}.")
            if layout.view_axis > layout.detector_axis:
                notes.append("Transposed, so that each row is a view.")
            if options["reverse_rotation"]:
                angles = 0.0 - angles
                notes.append("Reversed the sense of rotation.")
            fields = {}
            for name, keys in (("flat", FLAT), ("dark", DARK)):
                if isinstance(given := options[name], str | os.PathLike):
                    fields[name] = _field_file(name, Path(given).expanduser(), options, stack)
                elif given is not None:
                    fields[name] = Entry.of(real_array(given, name))
                elif entry := record.find(*keys):
                    fields[name] = entry
            lengths = find_lengths(record, options, notes)
            yield Source(options, record, layout, angles, lengths, fields, notes)
    except ScanError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__


def _recorded_angles(record: Record, options: dict[str, Any], notes: Notes) -> Array:
    if (angles := record.angles_deg(options["angle_unit"])) is not None:
        return angles
    if not (record.is_data_exchange and (axes := known_axes(record))):
        raise ScanError(
            f"the file holds an array of shape {record.data.shape} but no angles; pass "
            "angles_deg, with one angle in degrees for each view."
        )
    views = record.data.shape[axes[0]]
    start, step = (record.acquisition(f"rotation/rotation_{n}") for n in ("start", "step"))
    if start is not None and step:
        notes.append("Took the angles from the file's 'rotation_start' and 'rotation_step'.")
        return start + step * np.arange(views, dtype=np.float64)
    notes.cautions.append(
        "The file has no 'theta', which in Data Exchange means even steps from 0 to 180 degrees. "
        "Both ends are taken as measured; if that is wrong, pass angles_deg."
    )
    return np.linspace(0, 180, views)


def _field_file(name: str, path: Path, options: dict[str, Any], stack: ExitStack) -> Entry:
    try:
        opened = open_contents(path, options["max_megabytes"], options["decimal"])
        contents = stack.enter_context(opened)
        if name not in contents and len(contents) != 1:
            raise ScanError(f"it has {len(contents)} arrays; save just one.")
    except ScanError as error:
        raise ScanError(f"{name}={str(path)!r}: {error}") from error.__cause__
    return contents.get(name) or next(iter(contents.values()))


def _mark_gaps(data: Array, name: str, notes: Notes) -> NDArray[np.bool_]:
    """Write NaN over whatever is no usable number, and say where that is."""
    gaps = ~(np.abs(data) <= np.finfo(np.float32).max)
    if gaps.any():
        what = f"{gaps.sum()} of {gaps.size} readings are NaN, infinite or too large for float32"
        if gaps.mean() > 0.5:
            raise ScanError(f"in {name!r}, {what}; choose another row, or export the file again.")
        data[gaps] = np.nan
        places = listed((f"({view}, {pixel})" for view, pixel in np.argwhere(gaps)), 4)
        notes.cautions.append(
            f"{what}: (view, pixel) = {places}. They are marked as missing, so that a fit can "
            "leave them out."
        )
    return gaps


def _binned(
    y: Array, missing: NDArray[np.bool_], binning: int, notes: Notes
) -> tuple[Array, NDArray[np.bool_]]:
    """Average each group's measured pixels. A group is missing only if all of them are."""
    views, pixels = y.shape
    if binning == 1:
        return y, missing
    if binning > pixels // 2:
        raise ScanError(f"binning={binning} is too coarse for {pixels} detector pixels; lower it.")
    notes.append(f"Binned {pixels} detector pixels by {binning}.")
    kept, shape = pixels - pixels % binning, (views, -1, binning)
    lost = missing[:, :kept].reshape(shape)
    empty = np.asarray(lost.all(axis=2))
    return np.average(y[:, :kept].reshape(shape), 2, ~lost | empty[..., None]), empty
