"""The process that does one job of the page. It reads the job from standard input, and answers on standard output."""

import contextlib
import os
import pickle
import sys
import time
from pathlib import Path

from edge.errors import CpmsError
from edge.store.entering import as_logged_in

RESULT_FILE = ".result"
_TELLS_EVERY_S = 0.2


def main() -> None:
    with contextlib.suppress(OSError):  # which a service may not do
        os.nice(5)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    call, name = pickle.load(sys.stdin.buffer)
    told_s, told = 0.0, ""

    def tell(kind: str, value: object) -> None:
        try:
            answers.write(pickle.dumps((kind, value)))
            answers.flush()
        except BrokenPipeError:  # the page has gone
            os._exit(1)

    def progress(words: str, share: float | None) -> None:
        nonlocal told_s, told
        if words != told or time.monotonic() - told_s > _TELLS_EVERY_S:
            told_s, told = time.monotonic(), words
            tell("progress", (words, share))

    try:
        with as_logged_in(name):
            result = call(progress=progress)
        if isinstance(result, bytes):  # so that the page need not hold it
            Path(RESULT_FILE).write_bytes(result)
            result = Path(RESULT_FILE).absolute()
    except CpmsError as error:
        tell("error", error)
    except OSError as error:
        tell("error", CpmsError(f"This could not be done: {error.strerror or error}."))
    else:
        tell("result", result)


if __name__ == "__main__":
    main()
