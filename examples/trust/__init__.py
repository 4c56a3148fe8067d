"""The studies behind docs/trust.md. Each module prints Markdown tables."""
