"""The certificate checker, which needs only numpy and shares no code with the solver.

docs/certificates.md proves each rule. The modules are best read in this order:

    limits      The two ways in which a check fails, and its budget.
    claim       An instance, and when a schedule finishes its jobs, in fractions.
    rounding    The few floating-point operations on which a bound rests.
    objective   What a schedule is worth, and what a job costs.
    reading     From the file to the claim.
    verdict     The whole check, down to the steps of the proof.
    relaxation  The instance in integers, rounded so that nothing costs more.
    hints       Reading the proof's numbers, none of which is trusted.
    steps       The rules of the proof.
    labels      Partial sequences, and dominance among them.
    batches     What the table of the completion bound remembers, where there are changeovers.
    completion  A lower bound on what further jobs add to a label.
    pricing     Labelling, which finds every job set of a low value.
"""
