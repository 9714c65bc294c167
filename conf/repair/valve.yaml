name: valve
