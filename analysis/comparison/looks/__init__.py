"""Looks at the places of a menu: reading them, and summing them up as evidence on μ and Q."""
