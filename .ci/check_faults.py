"""Run the shared fault files of the given folders. One has a wrong reference; every other must pass."""

import re
import subprocess
import sys

# Its 0.330195 rests on a steady state that Dynare left at a residual of 1e-5. After steady(tolf=1e-14), Dynare 5.3
# gives 0.330211476, which our own tests check.
WRONG_REFERENCE = "numbers/filtered_mean.mod: not true: near(s.perturbation.moments.loc['y', 'mean'], 0.330195)"

output = subprocess.run([sys.executable, "../shared/faults/check.py", *sys.argv[1:]], stdout=subprocess.PIPE, text=True)
print(output.stdout, end="")
failures = set(re.findall(r"(?m)^FAIL (.*)", output.stdout))
has_run = re.search(r"(?m)^[1-9]\d* passed", output.stdout)
sys.exit(bool(failures - {WRONG_REFERENCE}) or not has_run)
