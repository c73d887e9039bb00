"""Exported models in ONNX Runtime, beside the models themselves."""

import numpy as np
import onnx
import onnxruntime
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import smkl
from shipped import ARRAY, CASES, FRAME, TWO, Y, columns_of, fitted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(model, table):
    onnx.checker.check_model(graph := model.to_onnx(), full_check=True)
    assert {node.domain for node in graph.graph.node} <= {"", "ai.onnx.ml"}
    session = onnxruntime.InferenceSession(graph.SerializeToString())

    def feed(given):
        if given.name == "X":
            return table.to_numpy(float)
        column = table[[given.name]]
        return (
            column.fillna("").to_numpy(object)
            if given.type == "tensor(string)"
            else column.to_numpy(float)
        )

    inputs = {given.name: feed(given) for given in session.get_inputs()}
    return list(inputs), session.run(None, inputs)


@pytest.mark.parametrize("name", CASES)
def test_it_predicts_as_the_model_does(name):
    model, new = fitted(name), CASES[name][3]
    inputs, outputs = run(model, columns_of(name))
    used = list(columns_of(name).columns[model.feature_importances_ > 0])
    assert inputs == (["X"] if isinstance(new, np.ndarray) else used)
    if hasattr(model, "predict_proba"):
        assert_allclose(outputs.pop(), model.predict_proba(new), atol=1e-7)
    elif hasattr(model, "classes_"):
        assert_allclose(outputs[0], model.decision_function(new), atol=1e-7)
    compare = assert_array_equal if hasattr(model, "classes_") else assert_allclose
    compare(outputs[-1], model.predict(new))


def test_the_cases_reach_pairs_roots_and_lacking_views():
    assert any(len(term.features) == 2 for term in fitted("additive pairs").terms_)
    assert "root" in fitted("auto counts").view_scaling_.values()
    assert fitted("auto").view_weights_["one"] > 0


def test_empty_and_reserved_column_names():
    frame = FRAME.iloc[:, :4].set_axis(["", "probabilities", "label", "__2"], axis=1)
    model = smkl.AdditiveMKLClassifier(None, C=10.0).fit(frame, TWO)
    inputs, outputs = run(model, frame.rename(columns={"": "x0"}))
    assert inputs[:3] == ["x0", "probabilities", "label"]
    assert_allclose(outputs[-1], model.predict_proba(frame))


@pytest.mark.parametrize(
    ("model", "X", "words"),
    [
        (smkl.SparseMKLRegressor("precomputed"), [ARRAY @ ARRAY.T], "precomputed"),
        (
            smkl.SparseMKLRegressor([smkl.kernels.Custom(np.inner, name="dots")]),
            ARRAY,
            "Custom kernel 'dots'",
        ),
        (smkl.SparseMKLRegressor([smkl.kernels.Spectrum()]), list(FRAME["id"]), "Spectrum"),
        (smkl.ProductKernelRegressor(max_iter=3), ARRAY, "ProductKernelRegressor"),
    ],
)
def test_other_models_are_refused_by_name(model, X, words):
    with pytest.raises(ValueError, match=words):
        model.fit(X, Y).to_onnx()
