"""The tables and sky maps of a quality report. All count only what is above the elevation mask."""

import numpy as np

from stationd.gnss.arrays import Floats
from stationd.gnss.satellites import SATELLITE_NAMES, SATELLITE_SLOTS
from stationd.gnss.signals import BAND_OF_SIGNAL, BANDS, SIGNAL_SLOTS, SIGNALS, signal_of_slot, signal_slots
from stationd.gnss.sky_cells import CELLS, cells_of
from stationd.integrity.report import EpochReport, Reason
from stationd.outputs.history.points import rounded
from stationd.outputs.reception import cell_documents
from stationd.outputs.report.continuity import Continuity
from stationd.outputs.report.multipath import Multipath
from stationd.storage.database import Document

_SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_DIRECTIONS = [f"{sector}, {low} to {low + 30}°" for sector in _SECTORS for low in (0, 30, 60)]


class Quality:
    def __init__(self, mask_deg: float) -> None:
        self._mask_deg = mask_deg
        self._continuity, self._multipath = Continuity(), Multipath()
        self._had_carrier = np.zeros(SIGNAL_SLOTS, dtype=bool)
        # Epochs with a C/N0, and its sum.
        self._signal_cn0, self._cell_cn0 = np.zeros((SIGNAL_SLOTS, 2)), np.zeros((CELLS, 2))
        # Epochs, exclusions, squared residuals, epochs with a C/N0, and its sum.
        self._by_satellite = np.zeros((SATELLITE_SLOTS, 5))
        self._by_direction = np.zeros((len(_DIRECTIONS), 5))

    def add(self, report: EpochReport) -> None:
        table, epoch = report.satellites, report.epoch
        cell, high = cells_of(table.elevation_deg, table.azimuth_deg), table.elevation_deg >= self._mask_deg
        np.add.at(self._cell_cn0, cell[high], _cn0_sums(table.cn0_dbhz[high]))
        self._add_checked(report)

        cell_of = np.full(SATELLITE_SLOTS, -1)
        cell_of[table.satellite[high]] = cell[high]
        rows = ((cell_of[epoch.satellite] >= 0) & (epoch.code_m > 0)).nonzero()[0]
        slot, firsts = np.unique(signal_slots(epoch.satellite[rows], epoch.signal[rows]), return_index=True)
        rows = rows[firsts]
        carrier = np.isfinite(epoch.carrier_m[rows] + epoch.frequency_hz[rows])
        slipped = carrier & (report.slipped[rows] | ~self._had_carrier[slot])
        follows = self._continuity.add(epoch.time.seconds, table.satellite, slot, slipped)
        self._had_carrier[slot] = carrier
        self._signal_cn0[slot] += _cn0_sums(epoch.cn0_dbhz[rows])
        if len(rows := rows[carrier]):
            self._multipath.add(
                epoch, rows, slot[carrier], (follows & ~slipped)[carrier], cell_of[epoch.satellite[rows]]
            )

    def document(self) -> Document:
        self._multipath.finish()
        paths, strengths = self._multipath.by_cell, self._cell_cn0
        return {
            "mask_deg": self._mask_deg,
            "signals": self._signals(),
            "multipath": cell_documents(epochs=paths[:, 0], multipath_m=np.sqrt(np.fmax(_mean(paths), 0.0))),
            "strength": cell_documents(epochs=strengths[:, 0], cn0_dbhz=_mean(strengths)),
            "satellite": _reception(list(SATELLITE_NAMES), self._by_satellite),
            "direction": _reception(_DIRECTIONS, self._by_direction),
        }

    def _add_checked(self, report: EpochReport) -> None:
        table = report.satellites
        rows = (table.reason < Reason.BELOW_MASK.value) & np.isfinite(table.residual_m)
        sums: Floats = np.column_stack(
            (
                np.ones(len(rows)),
                1.0 * (table.reason > 0),
                np.square(table.residual_m),
                _cn0_sums(table.cn0_dbhz),
            )
        )[rows]
        direction = (table.azimuth_deg[rows] + 22.5) % 360 // 45 * 3 + np.minimum(
            table.elevation_deg[rows] // 30, 2
        )
        self._by_satellite[table.satellite[rows]] += sums
        np.add.at(self._by_direction, direction.astype(int), sums)

    def _signals(self) -> list[Document]:
        counts, totals = self._continuity, np.zeros((len(SIGNALS), 11))
        columns: Floats = np.column_stack(
            (
                counts.received > 0,
                counts.received,
                counts.expected,
                counts.gaps,
                counts.slips,
                self._signal_cn0,
                self._multipath.by_slot,
            )
        )
        for slot in counts.received.nonzero()[0].tolist():
            totals[signal_of_slot(slot)[1]] += columns[slot]
        return [
            {
                "system": signal.constellation.title,
                "code": signal.code,
                "band": BANDS[band],
                "satellites": int(satellites),
                "observations": int(received),
                "completeness_ratio": round(received / expected, 4),
                "gaps": int(gaps),
                "slips": int(slips),
                "cn0_dbhz": rounded(cn0_sum / cn0_epochs) if cn0_epochs else None,
                **_multipath(*paths),
            }
            for signal, band, (
                satellites,
                received,
                expected,
                gaps,
                slips,
                cn0_epochs,
                cn0_sum,
                *paths,
            ) in zip(SIGNALS, BAND_OF_SIGNAL.tolist(), totals.tolist(), strict=True)
            if received
        ]


def _multipath(
    epochs: float, squares_m2: float, one_band_epochs: float, one_band_squares_m2: float
) -> Document:
    """One band is the poorer measure, and serves only where it is most of what there is."""
    if one_band := one_band_epochs > epochs:
        epochs, squares_m2 = one_band_epochs, one_band_squares_m2
    return {
        "multipath_m": rounded(max(squares_m2 / epochs, 0.0) ** 0.5) if epochs else None,
        "one_band": one_band,
    }


def _cn0_sums(cn0_dbhz: Floats) -> Floats:
    return np.column_stack((cn0_dbhz > 0, np.fmax(cn0_dbhz, 0.0)))


def _mean(sums: Floats) -> Floats:
    """Of rows that hold a count and a sum."""
    means: Floats = sums[:, 1] / np.maximum(sums[:, 0], 1)
    return means


def _reception(names: list[str], sums: Floats) -> list[Document]:
    return [
        {
            "name": name,
            "epochs": int(count),
            "excluded_ratio": round(excluded / count, 4),
            "residual_m": rounded((squares / count) ** 0.5),
            "cn0_dbhz": rounded(cn0_sum / cn0_epochs) if cn0_epochs else None,
        }
        for name, (count, excluded, squares, cn0_epochs, cn0_sum) in zip(names, sums.tolist(), strict=True)
        if count
    ]
