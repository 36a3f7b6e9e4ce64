"""HDF5 files and run folders. See docs/files.md."""
