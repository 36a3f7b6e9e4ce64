"""The frame of a state file, made in memory. HDF5 recovers badly from a refused write, so it is
never the one to make any but those of the `mpio` driver, into space that is already reserved."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import h5py

from parsiac.machine.arrays import Array


class Image(io.RawIOBase):
    """A file that keeps only the `pieces` written to it, so that its fields take no memory."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.pieces.append((self._position, bytes(data)))
        self.size = max(self.size, self.seek(len(self.pieces[-1][1]), io.SEEK_CUR))
        return len(self.pieces[-1][1])

    def readinto(self, buffer: Any) -> int:
        found, start = bytearray(len(buffer)), self._position
        for offset, data in self.pieces:
            low, high = max(offset, start), min(offset + len(data), start + len(found))
            if low < high:
                found[low - start : high - start] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = found
        self.seek(len(found), io.SEEK_CUR)
        return len(found)


def laid_out(
    attributes: Mapping[str, Any],
    coordinates: Mapping[str, Array],
    names: Sequence[str],
    shape: tuple[int, ...],
) -> tuple[Image, dict[str, int]]:
    """A file with room for the named fields, and the byte offset of each."""
    image, scales = Image(), ("eta", "xi") if "xi" in coordinates else ("y", "x")[-len(shape) :]
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    # From its 1.8 format on, HDF5 checksums its own metadata and allows long attributes.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs.update(attributes)
        for name, values in coordinates.items():
            file[name] = values
        for axis in scales:
            file[axis].make_scale(axis)
        for name in names:
            file.create_dataset(name, shape, "<f8", dcpl=creation)
        for name in (
            name for name in (*coordinates, *names) if name not in scales and "/" not in name
        ):
            own = [name.removeprefix("weights_")] if name in ("weights_x", "weights_y") else scales
            for dimension, axis in zip(file[name].dims, own, strict=True):
                dimension.attach_scale(file[axis])
        offsets = {name: file[name].id.get_offset() for name in names}
    return image, offsets
