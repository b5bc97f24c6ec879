"""The algorithms of Khochare, Simmhan, Betti Sorbelli and Das (INFOCOM 2021)."""
