"""The pandas accessors: labels in, labels out."""
