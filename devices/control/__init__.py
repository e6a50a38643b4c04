"""The control loop and its parts. Nothing here waits for the network, the disk or the server."""
