import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

START = """
import numpy as np, pandas as pd, glmlib
rng = np.random.default_rng(0)
data = pd.DataFrame(rng.normal(size=(20_000, 12))).add_prefix("x").assign(y=rng.poisson(2, 20_000))
fit = glmlib.glm("y ~ .", data, "poisson")
"""
CLEARED = b"\r\x1b[K\r"


def read_until(terminal, wanted=None):
    seen = b""
    with suppress(OSError):  # How Linux says that the other end has closed.
        while not (wanted and wanted in seen) and (more := os.read(terminal, 4096)):
            seen += more
    return seen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "shown"),
    [("glmlib.bootstrap(fit, 100_000)", b" of 100,000"), ("glmlib.all_subsets(fit)", b" of 4,096")],
)
def test_long_work_shows_progress_and_stops_on_ctrl_c(work, shown):
    terminal, other_end = pty.openpty()
    program = f"{START}try: {work}\nexcept KeyboardInterrupt: raise SystemExit(130)"
    with subprocess.Popen([sys.executable, "-c", program], stderr=other_end) as process:
        os.close(other_end)
        assert shown in read_until(terminal, shown)
        process.send_signal(signal.SIGINT)
        assert read_until(terminal).endswith(CLEARED)
    os.close(terminal)
    assert process.returncode == 130


def test_a_pipe_gets_no_progress():
    program = "import time\nfrom glmlib.foundation.progress import progress\n"
    program += "with progress('A'): time.sleep(1.5)"
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stderr
        == b""
    )
