"""The paper's mathematics. Import the module you need: agents must not pay for scipy."""
