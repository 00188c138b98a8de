import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.equations import peers
from benchmarks.equations.inputs import SEIR_IN_AGES, SIR
from benchmarks.equations.peers import Way
from benchmarks.equations.sweeps import contest, has_accurate_rows
from benchmarks.measuring import Row, skipped
from benchmarks.report import PAGE, PARTS, rewritten


@pytest.mark.parametrize("part", PARTS)
def test_rewriting_a_part_leaves_the_rest_of_the_page(part):
    page = PAGE.read_text("utf-8")
    after = rewritten(page, part, [Row("Job", "1 ms", 2.5, limit=3)], "Abacus.")
    opening, closing = f"<!-- {part} -->", f"<!-- /{part} -->"
    assert after.split(opening)[0] == page.split(opening)[0]
    assert after.split(closing)[1] == page.split(closing)[1]
    assert f"|---|---|--:|\n| Job | 1 ms | 2.5× |\n\nAbacus.\n{closing}" in after


def test_only_a_row_with_a_target_can_miss():
    costs = [Row("", "", each, limit=5, at_least=False, aim=3) for each in (6, 4, 2)]
    assert [row.verdict for row in costs] == ["**missed**", "met, not the aim", "met, and the aim"]
    assert not Row("", "", 0.1).is_missed
    assert not skipped("Job", "no rival").is_missed


def test_a_side_takes_its_cheapest_accurate_setting_or_stops_the_contest():
    def exact(beta):
        return np.full((3, 2), beta)

    way = Way("rival", "at {:g}", lambda betas, error: lambda at: exact(betas[at] * (1 + error)))
    betas = np.linspace(1, 2, 20)
    assert (
        contest([replace(way, settings=[1e-3, 1e-6, 1e-9])], betas, exact)["rival"].how
        == "at 1e-06"
    )
    with pytest.raises(SystemExit, match="rival"):
        contest([replace(way, settings=[1e-3])], betas, exact)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("model", [SIR, SEIR_IN_AGES])
def test_the_limit_solves_the_same_model(model):
    betas = np.array([model.beta_at(r0) for r0 in (1.5, 2.5, 4)])
    read = peers.by_c(model)[0].solve(betas, 16)
    found = np.array([read(at) for at in range(len(betas))])
    assert has_accurate_rows(found, np.array([model.exact(beta) for beta in betas]))
