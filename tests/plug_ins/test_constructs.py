"""Each function and operator that may be compiled gives Python's value, or stops.

Compiled code cannot tell Python's numbers from NumPy's, so it is held to both.
"""

import copy
import itertools
import math

import numba
import numpy as np
import pytest

from whrelay_sim.engines.compiled.translation import constructs
from whrelay_sim.engines.compiled.translation.functions import copy_of
from whrelay_sim.engines.compiled.translation.refusals import NotCompilableError

pytestmark = pytest.mark.slow

NAN, INF = math.nan, math.inf
FLOATS = [0.5, 2.5, 1.0, 3.5, 0.0, -0.0, -1.0, -2.5, 1e-300, 800.0, 1e300, INF, -INF, NAN]
INTS = [2, 1, 0, -1, -3, 7, 62, 70, 2**40, 2**62, -(2**62)]
VECTORS = [
    [0.5, 2.0, 1.0],
    [1.0, 3.0, 3.0, -2.0],
    [0.0],
    [],
    [1.0, NAN, 2.0],
    [NAN, 1.0],
    [INF, 1.0],
]
# By an argument's name, the values that it takes. The first is ordinary, and must not stop.
VALUES = {
    "x": FLOATS,
    "y": FLOATS,
    "i": INTS,
    "j": INTS,
    "n": [2, 0, 1, 3, -1, -3, -4, 9],
    "m": [1, 0, 2, -1, -2, 5],
    "p": [True, False],
    "q": [True, False],
    "a": [np.array(each, dtype=float) for each in VECTORS],
    "b": [np.array(each, dtype=float) for each in [[3.0, 0.0, -1.0], *VECTORS]],
    "k": [np.array(each, dtype=np.int64) for each in ([2, 0, 1], [1, 1], [], [-1, 5], [2**62] * 3)],
    "t": [np.array([[1.0, 2.0, 0.5], [4.0, 4.0, -1.0], [0.0, 1.0, 2.0]]), np.zeros((0, 3))],
}


def each_of(template, names):
    return [template.replace("@", name) for name in names.split()]


REDUCTIONS = "all any argmax argmin copy cumsum max mean min prod std sum var"
UNIVERSAL = (
    "abs ceil cos exp expm1 floor log log10 log1p log2 sign sin sqrt tanh isfinite isinf isnan"
)
CASES = [
    *each_of("x @ y", "+ - * / // % **"),
    *each_of("i @ j", "+ - * / // % << >> & | ^"),
    *("i ** n", "2 ** n", "2 ** (i % 80)", "x ** n", "x ** 2", "x ** -1", "n ** x", "i / x"),
    "x == y, x != y, x < y, x <= y, x > y, x >= y, i < x, 0 < x < 1",
    "-x, +x, not x, -i, ~i, not i, bool(x), bool(i), x and y, x or y, float(i), np.float64(i)",
    "p & q, p | q, p ^ q, p * q, not p, p == q, p < q, p + i, x * p, int(p) + int(q)",
    *each_of("@(x)", "abs int round math.ceil math.floor math.trunc"),
    "abs(i), int(i), math.floor(n), math.ceil(n), math.sqrt(abs(i))",
    *("divmod(i, j)", "divmod(x, y)", "max(x, y)", "min(x, y)", "max(x, 0, y), min(n, x)"),
    *each_of("math.@(x)", "acos asin atan cos cosh sin sinh tan tanh erf erfc gamma lgamma exp"),
    *each_of("math.@(x)", "expm1 log log10 log1p log2 sqrt fabs degrees radians"),
    "math.isfinite(x), math.isinf(x), math.isnan(x), float('inf')",
    *each_of("math.@(x, y)", "atan2 copysign hypot pow"),
    ", ".join(each_of("np.@(x)", UNIVERSAL)),
    ", ".join(each_of("np.@(n)", UNIVERSAL)),
    ", ".join(each_of("np.@(a)", UNIVERSAL)),
    *each_of("a.@(), np.@(a), t.@()", REDUCTIONS),
    *each_of("k.@(), (a > 0.7).@()", "all any argmax argmin cumsum max mean min prod sum"),
    *each_of("np.@(a)", "count_nonzero median sort zeros_like"),
    *each_of("np.@(a, b)", "append dot maximum minimum"),
    *("np.maximum(x, y), np.minimum(x, y), np.maximum(a, x)", "np.append(k, x)", "np.roll(a, n)"),
    *("np.zeros(n), np.ones((n, 2)), np.zeros(n, dtype=np.int64)", "np.empty(n).shape"),
    *("np.full(n, x), np.full(n, m)", "np.arange(n), np.arange(m, n)", "np.arange(0, n, m)"),
    *("np.linspace(0, 1, n)", "np.where(a > 0.7, a, x)", "np.where(a > 0.7)[0]"),
    *("np.clip(a, 0.0, x), np.clip(x, 0, y)", "np.searchsorted(np.sort(a), x)"),
    "np.interp(x, np.array([0.0, 1.0, 3.0]), np.array([1.0, 5.0, 2.0]))",
    "np.array([each * x for each in a]), np.array([n, x]), np.array([n, m], dtype=np.float64)",
    *each_of("a @ b", "+ - * / ** == <"),
    *("a @ b", "a / x, x - a, a ** 2, -a, k / n, k * x, 2.0 ** k", "bool(a[:1])", "sum([p, q])"),
    "(a > 0) & (a < 2), (a > 0) | (a < 2), ~(a > 0), (a > 0) * a",
    *(
        "a[n]",
        "a[m:n], a[:n], a[::-1]",
        "a[::m]",
        "a[b > 0.7]",
        "a[k]",
        "t[n, m]",
        "t[n]",
        "t[:, m]",
    ),
    *("len(a), a.size, a.ndim, t.shape", "sum(a)", "sum(k)", "max(a)", "min(a)", "sorted(a)"),
    *("(x, y)[m]", "n in (1, 2), x in (0.5, 1.0)", "list(range(m, n)), list(range(n, 0, -1))"),
    "[(at, each) for at, each in enumerate(a, m)], [u * v for u, v in zip(a, b)]",
    *each_of("@(list(a))", "sum max min sorted len bool"),
    "sorted(list(a), reverse=True)",
    *("list(a)[n]", "list(a)[m:n]", "list(a) + list(b), [x] * n", "x in list(k[:2] * 0.25)"),
    *("[0.5, 2.5].index(x)", "[0.5, 2.5, 0.5].count(x)", "max([(x, 0), (0.5, 1)])"),
    *("a[n] = x; return a", "a[m:] = x; return a", "a[:] = b; return a", "t[n] = a; return t"),
    *("a[1:] = a[:-1]; return a", "a[:-1] = a[1:]; return a", "a.fill(x); return a"),
    *("k[n] += m; return k", "t[n, m] = i; return t", "view = a[1:]; view[0] = x; return a"),
    *each_of("a @= b; return a", "+ * /"),
    *(
        "a *= x; return a",
        "k += m; return k",
        "part = a[m:m+1]; part += a[:1]; return a",
        "part = t[0]; part[m:] += t[n][:-1]; return t",
    ),
    "a * 2 + (a.fill(x), 1.0)[1]",
    "held = list(a); held[n] = i; return held",
    "held = list(a); held.append(n); return held.pop(m), held.pop(), held",
    "held = list(a); same, other = held, held.copy(); same += [x]; return held, other",
    "first, second, third = a; return first, third",
    "held = None if p else x; return held is None, held is not None",
    "held = None if n < 0 else x; return held + 1",
    "held = None if n < 0 else m; return held == 1, held != 1, held in (0, 1)",
]


def function_of(case):
    names = set(compile(case.replace("return ", ""), "", "exec").co_names)
    inner = compile(f"def f(): {case}", "", "exec").co_consts[0]
    names |= {name for each in inner.co_consts for name in getattr(each, "co_names", ())}
    arguments = [name for name in VALUES if name in names]
    scope = {"math": math, "np": np, "__name__": "example"}
    body = case if "return" in case else f"return {case}"
    exec(compile(f"def example({', '.join(arguments)}): {body}", "example.py", "exec"), scope)
    return scope["example"], arguments


def compiled(function):
    inner = copy_of(function).dispatcher
    return numba.njit(lambda *values: inner(*values))


def ending_of(function, values):
    try:
        with np.errstate(all="ignore"):
            return function(*copy.deepcopy(values))
    except NotCompilableError:
        raise
    except Exception as error:
        return error


def same(found, wanted):
    if isinstance(wanted, Exception | complex):
        return False
    if isinstance(wanted, tuple | list):
        return len(found) == len(wanted) and all(map(same, found, wanted))
    if isinstance(wanted, int):
        return found == wanted
    close = np.allclose(found, wanted, rtol=1e-12, atol=0.0, equal_nan=True)
    return np.shape(found) == np.shape(wanted) and close


def as_numpys(values):
    return tuple(np.array(each)[()] if np.isscalar(each) else each for each in values)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_it_gives_pythons_value_or_stops(case):
    function, arguments = function_of(case)
    machine_code, wrong = compiled(function), []
    for at, values in enumerate(itertools.product(*(VALUES[name] for name in arguments))):
        if isinstance(found := ending_of(machine_code, values), Exception):
            assert at > 0, found
            continue
        for given in values, as_numpys(values):
            if not same(found, wanted := ending_of(function, given)):
                wrong.append((given, found, wanted))
    assert wrong[:3] == []


def test_every_function_has_a_case():
    text = " ".join(CASES)
    for function in constructs.FUNCTIONS.keys() - {slice, np.absolute}:
        assert f"{function.__name__}(" in text, function
