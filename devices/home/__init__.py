"""What the wearer can do with no lab at hand: buttons, the phone's page, and training."""
