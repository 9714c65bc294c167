# Your own system. docs/own-system.md has the forms, and further keys such as case.columns and case.base_mva.
units: null
loss: null
demand: null
