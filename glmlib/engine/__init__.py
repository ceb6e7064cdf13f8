"""The likelihood engine. It works on arrays, and knows no family, link or formula by name."""
