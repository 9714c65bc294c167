name: penalty
