from epitui.config.parsing import parse_config
from epitui.fitting import optimising, searching
from epitui.fitting.fitter import Fitter
from epitui.fitting.setting_up import set_up
from epitui.fitting.tasks import Journal
from epitui.studies.catalogue import load_study


def test_threads_search_from_each_start_once(monkeypatch):
    batches = []
    maximise = optimising.maximise

    def counted(target, starts):
        batches.append(len(starts))
        return maximise(target, starts)

    monkeypatch.setattr(optimising, "maximise", counted)
    config = load_study("school-1978").config.to_dict() | {"method": "monte-carlo"}
    fitter = Fitter(set_up(parse_config(config)), Journal(), 8)
    optima, _ = searching.search(fitter.state, fitter.state.smooth_target())
    assert max(batches) > 1
    assert sum(batches) == len(optima)
