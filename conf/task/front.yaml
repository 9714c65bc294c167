name: front
