"""The studies and analyses of André and Tawn, with the figures that they published."""
