"""Zip archives from anywhere, which may unpack to far more than they hold."""

import zipfile

# Others, such as bzip2, are unpacked at once, whatever size the archive declares.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_MOST_RATIO = 200  # a sheet packs about 10 to 1, and a run of one byte 1,000 to 1
_HARMLESS_BYTES = 20_000_000  # at any ratio


def unpacked_size(archive: zipfile.ZipFile, packed: int) -> int:
    """In bytes, for a file of `packed` bytes. A compressed bomb is refused."""
    parts = archive.infolist()
    if any(part.compress_type not in _METHODS for part in parts):
        raise ValueError("it is compressed by another method than deflate")
    size = sum(part.file_size for part in parts)
    if size > max(_HARMLESS_BYTES, _MOST_RATIO * packed):
        raise ValueError(f"it unpacks to {size / 1e6:,.0f} MB, over {_MOST_RATIO} times its size")
    return size
