"""The general scheme behind `ControlProblem`, in the order in which to read it.

_mesh         the nodes, the times, and what happens at each end
_chain        the Markov chain that stands in for the motion (_jumps: where it lands)
_steps        evaluate a policy (_linear), and improve it (_choices, _search)
_settle       policy iteration, backwards from any horizon
_survey       a first look at the problem: its kinks and jumps, its mistakes (_ends: its ends)
_grading      where to put nodes (_spacing), and how far to reach
_extrapolate  halve the mesh until the error is small
_solution     the value and the strategy (_strategy), and a check on them (_residual)
"""

__all__: list[str] = []
