"""What may need a person: the assets that are late, and the days in doubt."""
