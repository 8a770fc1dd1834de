"""Reading what people save."""
