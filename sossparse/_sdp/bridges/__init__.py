"""Other people's solvers and formats: PICOS, CVXOPT, Clarabel, SDPA and HiGHS."""
