"""Who can sign in, and the one-time links that let them."""
