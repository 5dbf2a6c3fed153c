"""Abrupt changes in a linear system: Kawamura, Jinno, Ueda & Medina's adaptive Kalman filter."""
