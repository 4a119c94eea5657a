"""New structures that are free of bumps: random crystals, and packed molecules."""
