"""The lab's records and rules."""
