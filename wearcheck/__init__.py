"""The certificate checker, which needs only numpy and shares no code with the solver.

A certificate holds a *claim* and a *proof*. The claim is that a schedule is feasible, and that no
schedule of its instance is below a lower bound. The proof is a list of steps, whose numbers are
*hints* that the checker does not trust. docs/certificates.md has a worked example, and proves each
rule. The modules are best read in this order:

    limits      The two ways in which a check fails, and its budget of time and memory.
    claim       An instance, and when a schedule finishes its jobs, in exact fractions.
    rounding    The few floating-point operations on which a bound rests.
    objective   The value of a schedule, and what each job costs in a proof.
    reading     Parsing the file's claim.
    hints       Parsing the proof's numbers.
    verdict     The whole check, down to the steps of the proof.
    relaxation  The instance in integers, rounded so that no schedule costs more.
    steps       The rules of the proof: Lagrangian bounds, set partitioning and case splits.
    labels      Partial sequences of one machine, and dominance among them.
    pricing     The labelling search, which finds every job set of a low value.
    completion  A table of lower bounds on what further jobs add to a label.
    batches     What that table remembers of the latest jobs, where there are changeovers.
"""
