"""Documents for printing, and the fonts that they share with the dashboard."""

from pathlib import Path

FONTS = Path(__file__).parent / "fonts"
