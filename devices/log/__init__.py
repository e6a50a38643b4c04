"""The gateway's log: an append-only journal while it runs, sealed into HDF5 afterwards."""
