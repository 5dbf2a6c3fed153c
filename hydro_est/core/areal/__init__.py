"""Mean areal rain: Kitanidis's filter, block integrals, and errors that follow the storm."""
