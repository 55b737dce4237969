"""Validated counts, expected counts, locations, periods and neighbours, under the user's ids."""
