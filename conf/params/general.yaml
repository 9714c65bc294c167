# The winner of a study over several cases, the same on every case: your own if there is one, else the preset.
name: general
