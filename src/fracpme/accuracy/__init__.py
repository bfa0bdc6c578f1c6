"""Accuracy on request: solves at ever finer resolutions until the estimated error meets a tolerance.

A *level* is one whole run, from the initial data to the last output, at one resolution. A call goes like this.

1. `choice.py` makes each `Method` that can take the problem. A method is a generator of ever finer levels, which can
   be paused in the middle of a run.
2. `race.py` says which method goes next, and for how much work.
3. That method chooses its own next resolution, and estimates its own error:

   | Method | Its next resolution | Its estimate |
   |---|---|---|
   | even, adaptive and graded cells | `methods/schedules.py` | `methods/estimator.py` |
   | particles | `particles/levels/refinement.py` | the same file |
   | spectral | `spectral/method.py` | the same file |

   Adaptive and graded cells take their first resolution from their `method.py`, and even cells from the data, in
   `lattice/levels/spacing.py`.

4. `driver.py` repeats steps 2 and 3, and decides when to stop. `Driver.run` lists the ways in which that happens.

All methods draw on one budget of work, which is counted in `methods/work.py`.
"""
