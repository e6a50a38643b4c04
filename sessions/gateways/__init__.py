"""The server's side of its gateways, and the live view of them."""
