"""The paper's four case studies, each measured beside its claim."""
