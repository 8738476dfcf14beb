"""From a formula's text to an expression that the engine is known to get right."""
