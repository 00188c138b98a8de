"""What each model of the gallery says to notice is so."""

import numpy as np
from pytest import approx
from scipy.signal import find_peaks

import epitui
from epitui.config.builtin import GALLERY
from epitui.config.dotted import set_values
from epitui.config.gallery import gallery_config
from tests.support import plan, theory_of


def changed(name, **changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return set_values(gallery_config(name).to_dict(), changes)


def curves(name, **changes):
    return epitui.run(changed(name, **changes)).curves()


def test_each_has_a_notice_and_no_warning():
    for name in GALLERY:
        assert gallery_config(name).notice
        warnings = epitui.run(changed(name, replicates=2)).warnings
        has_data = bool(gallery_config(name).get("data"))
        assert ["use epitui fit" in each for each in warnings] == [True] * has_data, name


def test_measles_comes_every_second_year_until_births_double():
    def ratio_of_last_years(mu):
        cases = curves("measles", parameters__mu=mu)["cases"]
        years = cases[-104:-52].sum(), cases[-52:].sum()
        return max(years) / min(years)

    assert ratio_of_last_years(5.5e-5) > 3
    assert ratio_of_last_years(11e-5) < 1.2


def test_beds_run_short_until_there_are_doses_enough():
    assert 880 < curves("hospital-beds")["H"].max() <= 1000
    assert curves("hospital-beds", parameters__doses=10_000)["H"].max() < 500


def test_pulses_of_three_tenths_end_the_infection_and_of_one_tenth_do_not():
    assert curves("pulse-vaccination")["I"][-100:].max() < 1e-3
    assert curves("pulse-vaccination", events__0__share=0.1)["I"][-1000:].max() > 100


def test_the_high_risk_group_keeps_the_infection_going():
    def r0(high):
        return theory_of(plan(changed("risk-groups", parameters__high=high)).points[0]).r0

    assert r0(0.045) < 1 < r0(0.1)


def test_the_better_strain_wins():
    shares = curves("two-strains")["share_new"]
    assert shares[299] == 0 and shares[-1] > 0.999


def test_half_the_bites_is_a_quarter_of_the_mosquitoes():
    halved = changed("mosquitoes", parameters__bites=0.15)
    culled = changed("mosquitoes", start__people__M=75_000, population__size=175_000)
    numbers = [theory_of(plan(each).points[0]).r0 for each in (halved, culled)]
    assert numbers[0] == approx(numbers[1]) and np.isfinite(numbers[0])


def test_beds_overshoot_the_threshold_of_the_lockdown():
    summary = epitui.run(changed("circuit-breaker")).summary
    assert 750 < summary["peak_H"][1] < 800 and summary["starts_of_lockdown"][1] > 1


def test_the_waves_of_childhood_are_yearly_only_with_school_years():
    def waves(is_yearly):
        cases = curves("childhood", groups__ageing_yearly=is_yearly)["I"]
        return find_peaks(cases, prominence=200)[1]["prominences"]

    yearly, own = waves(True), waves(False)
    assert 11 <= len(yearly) <= 12 and len(own) <= 6 and own[-1] < 0.75 * own[0]


def test_the_young_catch_it_and_the_old_die():
    table = epitui.run(changed("ages")).groups()
    assert table["group"][table["attack_ratio"].argmax()] == "5-19"
    assert table["group"][(table["death_ratio"] * table["size"]).argmax()] == "65+"
