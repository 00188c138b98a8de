"""A season of forecasts: their scores, and their speed."""
