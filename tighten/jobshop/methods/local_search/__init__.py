"""Tabu search and simulated annealing, inside a memetic algorithm. They find schedules and prove nothing."""
