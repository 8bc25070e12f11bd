"""Log-concave density estimation, with no bandwidth to tune."""
