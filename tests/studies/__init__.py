"""The studies behind docs/evidence/. Each prints Markdown tables, with a sentence for each."""
