"""The words for choices that several forms offer."""

DECISION_RULES = {
    "simple": "Simple acceptance",
    "guarded": "With a guard band",
    "non-binary": "Non-binary, with conditional verdicts",
}
