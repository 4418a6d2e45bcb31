"""Planets, their atmospheres, and the relations of a perfect gas."""
