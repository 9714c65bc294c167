name: ui
