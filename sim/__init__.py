"""The far end of the wire: physical benches with known truth, and devices that speak their protocols."""

import analysis  # noqa: F401  (serves the names of earlier releases)
