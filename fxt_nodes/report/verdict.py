from fxt_nodes.check.verdict import describe, verdict  # noqa: F401
