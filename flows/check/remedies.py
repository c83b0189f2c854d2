"""What to do about a fault."""

import re

from knockon._flows.settings.sources import Source

MOVED = {
    "infoplus": " The archive's own pages list its loggers, and the days that each has.",
    "ns-api": " If NS has moved the boards, set api_path.",
    "rdt": " The years before 2023 are published only whole.",
}
# Words in the cause -> the remedy. The first that fits counts.
REMEDIES = {
    r"environment variable": "Export the key in that variable, also where the nights and the collector run.",
    r"is banned": "Stop collecting for an hour. Then raise `interval_s`, or ask the server's owner.",
    r"no recent .* though it has": (
        "Look for the archive's successor, or pull its old files with `backfill`.{moved}"
    ),
    r"403 .*sent no key": "Open {key} in a browser: it may refuse scripts or your network, or want a key.",
    r"answered 40[13]": "Check that the key is right and still valid, and that it is sent as the feed asks.",
    r"answered 4(04|10)": "Correct {key} in the settings: the address is wrong or has moved.{moved}",
    r"answered (408|429|5\d\d)|cut off|empty reply": "The server is busy or at fault. Try again later.",
    r"cannot reach|timed out|no answer|nothing arrives": (
        "Check the network, any proxy or firewall, and the host in {key}. The feed may also be down."
    ),
    r"certificate": "Behind an inspecting proxy, name its certificate file in REQUESTS_CA_BUNDLE.",
    r"answered \d|HTML page|no list of files|error message|sent ": (
        "Open {key} in a browser: it may lead to a login or an error page, or to another feed."
    ),
    r"does not exist|holds no file$|Permission": "Correct {key}, which is relative to the home folder.",
}
UNREADABLE = (
    "Check that format, and for an export columns, query or recipe, fit the content. "
    "If they do, keep a sample with --save DIR and report it."
)


def remedy(cause: str, key: str, source: Source) -> str:
    text = next((text for words, text in REMEDIES.items() if re.search(words, cause)), UNREADABLE)
    return text.format(key=f"`{key}`", moved=MOVED.get(str(source.format), ""))
