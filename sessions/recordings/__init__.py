"""Recordings, from gateways' logs and from uploads."""
