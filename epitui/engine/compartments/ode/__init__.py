"""The engine in real numbers: ode, rk4 and euler."""
