name: list
