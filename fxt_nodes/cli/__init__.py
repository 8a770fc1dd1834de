"""The fxt command."""
