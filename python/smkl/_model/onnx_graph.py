"""Writing an ONNX graph as nested calls."""

from importlib.metadata import version
from typing import Any

import numpy as np

_OPSETS = {"": 17, "ai.onnx.ml": 2}
_IR_VERSION = 8  # That of the opset, so that older runtimes open the file too.


class Tensor(str):
    """The name of a value in a graph. Any other operand is a constant."""


class Graph:
    def __init__(self, reserved: list[str]) -> None:
        """No name that it makes is among the `reserved` ones."""
        try:
            import onnx
        except ImportError as error:
            raise ImportError("to_onnx needs onnx: pip install onnx") from error
        self._onnx, self._helper = onnx, onnx.helper
        self._prefix = "_"
        while any(name.startswith(self._prefix) for name in reserved):
            self._prefix += "_"
        self._reserved, self._count = reserved, 0
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._inputs: list[Any] = []
        self._outputs: list[Any] = []

    def __call__(self, operator: str, *operands: Any, **attributes: Any) -> Tensor:
        domain = "ai.onnx.ml" if operator == "LabelEncoder" else None
        names, result = list(map(self._operand, operands)), self._new_name()
        self._nodes.append(
            self._helper.make_node(operator, names, [result], domain=domain, **attributes)
        )
        return result

    def add_input(self, name: str, dtype: Any, shape: list[Any]) -> Tensor:
        self._inputs.append(self._typed(name, dtype, shape))
        return Tensor(name)

    def add_output(self, name: str, value: Tensor, dtype: Any, shape: list[Any]) -> None:
        while name in self._reserved:
            name += "_"
        self._nodes.append(self._helper.make_node("Identity", [value], [name]))
        self._outputs.append(self._typed(name, dtype, shape))

    def doubles(self, value: Tensor) -> Tensor:
        return self("Cast", value, to=self._onnx.TensorProto.DOUBLE)

    def columns(self, matrix: Tensor, places: Any) -> Tensor:
        return self("Gather", matrix, np.asarray(places, np.int64), axis=1)

    def row_sums(self, matrix: Tensor) -> Tensor:
        return self("ReduceSum", matrix, np.array([1]))

    def summed_over_columns(self, share: Any, x: Tensor, z: Any) -> Tensor:
        """share(a column of x, the same of z) for all pairs of rows, a column at a time."""
        outer, self._nodes = self._nodes, []
        total, own, other = (self._new_name() for _ in range(3))
        result = self("Add", total, share(own, other))
        shapes: dict[str, list[Any]] = {total: [None, len(z)], own: [None, 1], other: [len(z)]}
        inputs = [self._typed(name, float, shape) for name, shape in shapes.items()]
        body = self._helper.make_graph(
            self._nodes, result, inputs, [self._typed(result, float, [None, len(z)])]
        )
        self._nodes = outer
        zeros = self("MatMul", self.columns(x, [0]), np.zeros((1, len(z))))
        by_column = self("Unsqueeze", self("Transpose", x), np.array([2]))
        return self("Scan", zeros, by_column, z.T, body=body, num_scan_inputs=2)

    def finished(self, name: str) -> Any:
        graph = self._helper.make_graph(
            self._nodes, name, self._inputs, self._outputs, self._constants
        )
        return self._helper.make_model(
            graph,
            opset_imports=[self._helper.make_opsetid(*entry) for entry in _OPSETS.items()],
            ir_version=_IR_VERSION,
            producer_name="smkl",
            producer_version=version("smkl"),
        )

    def _new_name(self) -> Tensor:
        self._count += 1
        return Tensor(f"{self._prefix}{self._count}")

    def _operand(self, value: Any) -> Tensor:
        if isinstance(value, Tensor):
            return value
        self._constants.append(
            self._onnx.numpy_helper.from_array(np.asarray(value), name := self._new_name())
        )
        return name

    def _typed(self, name: str, dtype: Any, shape: list[Any]) -> Any:
        kind = self._helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        return self._helper.make_tensor_value_info(name, kind, shape)
