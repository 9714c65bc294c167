"""The plain records that pass between packages: results, runs, proofs, fronts and studies."""
