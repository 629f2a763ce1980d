"""Reading files, formulas and the bundled examples."""
