"""The small pack that the guide to tariffs builds."""

import re

from tests.support.manual_pages import ROOT

GUIDE = (ROOT / "docs/tariffs.md").read_text("utf-8")
YAML, PORTS = (
    re.search(rf"cat > metro/{name} <<'EOF'\n(.*?)EOF", GUIDE, re.DOTALL)[1] for name in ("tariff.yaml", "ports.csv")
)
