"""`verify`: judge the statements of the four papers, or claims of your own."""

from collections.abc import Iterable

from exactfluid.checking.claims import Claim, Finding
from exactfluid.exact.errors import unknown
from exactfluid.exact.progress import track
from exactfluid.papers import ammar, barbot_sericola, sericola_tuffin, tzenova_adan_kulkarni

PAPERS = {
    "sericola-tuffin": (sericola_tuffin, "Sericola and Tuffin", "A Fluid Queue Driven by a Markovian Queue"),
    "barbot-sericola": (barbot_sericola, "Barbot and Sericola", "Exact Stationary Solution to Tandem Fluid Queues"),
    "ammar": (ammar, "Ammar", "New simple stationary solution of a fluid queue driven by an M/M/1 Queue"),
    "tzenova-adan-kulkarni": (
        tzenova_adan_kulkarni,
        "Tzenova, Adan and Kulkarni",
        "Output Analysis of Multiclass Fluid Models with Static Priorities",
    ),
}


def verify(*wanted: str | Claim | Iterable[str | Claim]) -> list[Finding]:
    """Judge the statements of the four papers, or claims of your own. Every verdict is computed afresh.

    Args:
        *wanted: Papers by their short names, such as "ammar"; claims by their ids, such as "ammar/eq-7"; `Claim`
            objects; or lists of these. With none, the whole ledger.

    Returns:
        One finding for each claim, in order.

    Raises:
        InputError: No paper or claim has that name.

    Examples:
        >>> [finding.verdict for finding in verify("barbot-sericola/eq-22", "barbot-sericola/eq-23")]
        ['proved', 'refuted']
    """
    items = [item for given in wanted or PAPERS for item in ([given] if isinstance(given, str | Claim) else given)]
    claims = [claim for item in items for claim in ([item] if isinstance(item, Claim) else _select(item))]
    return [claim.judge() for claim in track(claims, "verifying")]


def _select(name: str) -> list[Claim]:
    paper, _, label = str(name).strip().lower().partition("/")
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    claims: dict[str, Claim] = {claim.id.partition("/")[2]: claim for claim in PAPERS[paper][0].claims()}
    if label and label not in claims:
        raise unknown("claim", label, claims, paper)
    return [claims[label]] if label else list(claims.values())
