"""Sum-of-squares programs: several identities that share unknown coefficients, solved as one SDP and checked."""
