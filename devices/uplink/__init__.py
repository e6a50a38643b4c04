"""The gateway's links to its server. All of them are outbound, and all may be down."""
