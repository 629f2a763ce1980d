"""The analysis, the registry of error models, verdicts in words, code, links and saved files."""
