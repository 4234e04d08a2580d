"""Reception by direction, as the sky maps draw it."""

from stationd.gnss.arrays import Floats
from stationd.gnss.sky_cells import bounds_deg
from stationd.integrity.tracking.site import SiteMap
from stationd.outputs.history.points import rounded
from stationd.storage.database import Document


def cell_documents(**columns: Floats) -> list[Document]:
    """Each column has a value for every cell. A cell is left out where the first column is zero."""
    documents = []
    for cell in next(iter(columns.values())).nonzero()[0].tolist():
        elevation_deg, azimuth_deg = bounds_deg(cell)
        values = {name: rounded(column[cell]) for name, column in columns.items()}
        documents.append({"elevation_deg": elevation_deg, "azimuth_deg": azimuth_deg, **values})
    return documents


def learnt_reception(site: SiteMap) -> list[Document]:
    return cell_documents(
        watched_s=site.watched_s,
        cn0_dbhz=site.cn0_dbhz,
        scatter_ratio=site.scatter**0.5,
        exclusions=site.exclusions,
    )
