"""Provider choice, against a scripted onnxruntime: there is no GPU to try it on."""

from types import SimpleNamespace

import onnxruntime
import pytest

from inference.runtime import CPU, CUDA, TENSORRT, open_runtime


@pytest.fixture
def attempt(monkeypatch, tmp_path):
    def attempt(raises=(), ignores=()):
        def session(model, options, providers):
            attempt.asked = dict(providers)
            if set(raises) & set(attempt.asked):
                raise RuntimeError("no engine")
            used = [name for name in attempt.asked if name not in ignores]
            return SimpleNamespace(get_providers=lambda: used, disable_fallback=lambda: None)

        monkeypatch.setenv("SORTIE_HOME", str(tmp_path))
        monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [CPU, CUDA, TENSORRT])
        monkeypatch.setattr(onnxruntime, "InferenceSession", session)
        (tmp_path / "model.onnx").write_text("weights")
        return open_runtime(tmp_path / "model.onnx", 0)[1:]

    return attempt


def test_tensorrt_comes_first_with_fp16_and_an_engine_cache(attempt, tmp_path):
    assert attempt() == (TENSORRT, None)
    assert list(attempt.asked) == [TENSORRT, CUDA, CPU]
    assert attempt.asked[TENSORRT] == {
        "trt_fp16_enable": "True",
        "trt_engine_cache_enable": "True",
        "trt_engine_cache_path": str(next((tmp_path / "engines").iterdir())),
    }


def test_no_fall_is_silent(attempt):
    assert attempt(raises=[TENSORRT]) == (CUDA, f"runs on {CUDA}, because {TENSORRT} failed: no engine")
    provider, fallback = attempt(ignores=[TENSORRT, CUDA])
    assert (provider, "did not load" in fallback) == (CPU, True)
