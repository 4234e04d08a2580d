"""Zip files, made in memory."""

import io
import zipfile


def zipped(members, method=zipfile.ZIP_STORED, alter=lambda archive: None):
    """The members are named by their numbers. `alter` changes the directory before it is written."""
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for number, content in enumerate(members):
            archive.writestr(str(number), content)
        alter(archive)
    return data.getvalue()
