name: proportional
