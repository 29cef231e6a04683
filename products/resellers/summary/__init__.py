"""A reseller's contract in plain sentences, for staff and customers alike."""
