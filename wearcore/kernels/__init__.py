"""What every compiled kernel shares: the shop, a plan, random bits and the compiler."""
