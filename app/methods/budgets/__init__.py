"""The published cases of budget files, for `metrobench validate`. This package defines no method."""
