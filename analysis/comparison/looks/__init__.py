"""Looks at the places of a menu, as evidence on μ and Q. A look is not a proposal."""
