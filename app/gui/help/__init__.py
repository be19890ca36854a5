"""The manual, as the Help menu shows it with no network and no browser."""
