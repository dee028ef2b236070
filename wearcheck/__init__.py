"""The certificate checker: only numpy, and no code of the solver. See docs/certificates.md."""
