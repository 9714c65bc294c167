name: certify
