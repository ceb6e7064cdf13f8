"""Speed against peers, and growth with size. `make bench` runs them; no test times anything."""
