"""Solutions to compare against: exact ones, and fine-grid ones from an independent method."""
