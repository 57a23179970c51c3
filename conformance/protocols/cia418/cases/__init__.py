"""The live cases of cia418."""
