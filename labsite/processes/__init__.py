"""The processes of a lab, and the launcher that keeps them."""
