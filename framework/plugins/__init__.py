"""Finding plug-ins and what they offer."""
