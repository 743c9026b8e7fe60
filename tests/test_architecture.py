"""The shape of the library: its stages, its types, and the room for additions."""

import ast
import copy
import dataclasses
import inspect
import json
import pickle
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import released
import released_1_1

import mrd
from mrd._cli import main
from mrd._declaration import Declaration
from mrd._inference import _methods
from mrd._inference._analysis import SCALES
from mrd._inference._metrics import Metric
from mrd._inference._options import Options

pytestmark = pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in (ROOT / "mrd").rglob("*.py")
}
# Everything else is a verb or a public submodule, and comes just before `_cli`.
STAGES = {"_version": 0, "_messages": 0, "_checks": 1, "_design": 2, "_margins": 3}
STAGES |= {
    "_inference": 4,
    "_declaration": 5,
    "_protocol": 6,
    "_study": 6,
    "_planning": 7,
}
STAGES |= {"_output": 8, "_cli": 10, "__main__": 11}
VERB_STAGE = 9
CONTRIBUTING = (ROOT / "book/reference/contributing.md").read_text("utf-8")


def imports(module, source):
    """The full name of all that is imported, in functions and for type checkers too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = ""
            if isinstance(node, ast.ImportFrom):
                written = "." * node.level + (node.module or "")
                start = resolve_name(written, module.rpartition(".")[0]) + "."
            yield from (start + alias.name for alias in node.names)


def backward_imports(module, source):
    def stage(name):
        return STAGES.get(f"{name}.".split(".")[1], VERB_STAGE)

    for name in imports(module, source):
        if name.split(".")[0] == "mrd" and stage(name) > stage(module):
            yield name


def import_graph(sources):
    """For each module, those of `sources` that it imports from."""

    def home(name):
        while name and not {name, f"{name}.__init__"} & sources.keys():
            name = name.rpartition(".")[0]
        return name if name in sources else f"{name}.__init__"

    return {
        module: {home(name) for name in imports(module, source)} & sources.keys()
        for module, source in sources.items()
    }


def foreign_fields(source):
    """Private fields of other objects, unless the module defines them for itself."""
    own, read = set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.FunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.Attribute):
            mine = ast.unparse(node.value) in ("self", "cls", "super()")
            if not mine:
                read.add(node.attr)
            elif isinstance(node.ctx, ast.Store):
                own.add(node.attr)
    return {name for name in read - own if re.match("_[^_]", name)}


def test_no_import_runs_backwards():
    found = {m: [*backward_imports(m, source)] for m, source in SOURCES.items()}
    assert not {module: names for module, names in found.items() if names}
    for line in "from .._output import _plot", "import mrd", "from .. import exact":
        assert [*backward_imports("mrd._margins._type", line)]


def test_imports_make_no_circle():
    TopologicalSorter(import_graph(SOURCES)).prepare()
    hidden = "if TYPE_CHECKING:\n    from ._analysis import Analysis"
    circular = SOURCES | {"mrd._inference._options": hidden}
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(circular)).prepare()


def test_the_path_through_the_method_needs_no_tables_engines_or_files():
    section = CONTRIBUTING.split("## The method in")[1].split("\n## ")[0]
    listed = re.findall(r"^\d\. `(\S+)\.py`", section, re.MULTILINE)
    graph, reached = import_graph(SOURCES), set()
    waiting = ["mrd." + file.replace("/", ".") for file in listed]
    while waiting:
        module = waiting.pop()
        reached.add(module)
        waiting += graph[module] - reached
    assert 5 <= len(listed) <= len(reached) <= len(listed) + 5
    packages = {n.split(".")[0] for m in reached for n in imports(m, SOURCES[m])}
    pure = "abc collections dataclasses fractions functools itertools math numbers"
    assert packages <= {"mrd", "numpy", "scipy", "typing", *pure.split()}
    assert not any(re.search(r"\bopen\(", SOURCES[module]) for module in reached)


def test_nothing_branches_on_the_name_of_a_scale():
    compared = [
        f"{module}: {ast.unparse(node)}"
        for module, source in SOURCES.items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Compare | ast.MatchValue)
        and any(repr(name) in ast.unparse(node) for name in SCALES)
    ]
    assert not compared


def declared(*classes):
    names = {field.name for kind in classes for field in dataclasses.fields(kind)}
    return names - {"metric", "options"}


@pytest.mark.parametrize("verb", ["plan", "replay", "analyze", "estimate", "simulate"])
def test_a_declared_option_is_named_in_a_verbs_signature_alone(verb):
    function, names = getattr(mrd, verb), declared(Options)
    if verb == "plan":  # It foresees the formula's interval, and no other.
        names -= {"interval", "n_resamples"}
    if verb not in ("estimate", "simulate"):
        names |= declared(Declaration, Metric)
        assert {f"--{n.replace('_', '-')}" for n in names - {"contrasts"}} <= set(
            released_1_1.flags()[f"mrd {verb}"]
        )
    own, usual = (inspect.signature(f).parameters for f in (function, mrd.analyze))
    assert all(own[name].default == usual[name].default for name in names)
    body = ast.parse(inspect.getsource(function))
    assert not names & {n.id for n in ast.walk(body) if isinstance(n, ast.Name)}


@pytest.mark.parametrize("verb", [mrd.plan, mrd.replay])
def test_a_doubtful_id_draws_the_same_warning_from_each_verb(verb):
    log = released.log().astype({"buyer": str}).replace({"buyer": {"7": "#N/A"}})
    with pytest.warns(mrd.InferenceWarning, match="'#N/A' was taken for") as caught:
        result = verb(log, outcome="y")
    assert [str(w.message) for w in caught] == list(result.warnings)
    assert caught[0].filename == __file__


def test_a_plan_takes_a_fixed_coefficient():
    def errors(**options):
        records = released.plan(shares=0.5, contrasts="ate", **options).to_dicts()
        return records[0]["std_dev"], records[0]["coefficient"]

    best, theta = errors(covariate="x")
    assert errors(covariate="x", coefficient=theta) == pytest.approx((best, theta))
    assert errors(covariate="x", coefficient=0)[0] == pytest.approx(errors()[0])
    assert errors(covariate="x", coefficient=0.9 * theta)[0] > best


def test_nothing_reads_the_private_fields_of_another_modules_objects():
    found = {module: foreign_fields(source) for module, source in SOURCES.items()}
    assert not {module: names for module, names in found.items() if names}
    assert foreign_fields("effects._options.level") == {"_options"}


def test_mypy_knows_the_types_of_results(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(
        "import mrd\n"
        "def f(one: mrd.Effects, runs: mrd.Simulation, effect: mrd.Effect) -> float:\n"
        "    effect.pvalue.upper()\n"
        "    one['ate'].estimate.upper()\n"
        "    runs['ate'].ci_low.upper()\n"
        "    effect.estimate = 0\n"
        "    return one['ate'].pvalue + runs['ate'].pvalue.mean()\n"
    )
    command = [sys.executable, "-m", "mypy", program]
    shown = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"program.py:(\d): error", shown) == ["3", "4", "5", "6"], shown


def spoil(thing):
    """Change every array and empty every dict that public attributes lead to."""
    if isinstance(thing, np.ndarray):
        thing[...] = -7
    elif isinstance(thing, dict | tuple):
        for part in thing.values() if isinstance(thing, dict) else thing:
            spoil(part)
        if isinstance(thing, dict):
            thing.clear()
    elif isinstance(thing, mrd.Effect):
        spoil(tuple(getattr(thing, name) for name in (*released.FIELDS, "relative")))


@pytest.mark.parametrize("scale", SCALES)
def test_an_edit_reaches_no_other_result_and_no_argument(scale):
    own, market = np.array([[-1.0, 0], [0.5, 0.5]]), released.population()
    options = {"scale": scale, "contrasts": {"ate": "ate", "own": own}}

    def results():
        return [
            released.estimate(**options),
            released.analyze(covariate="x", **options),
            released.plan(**options),
            mrd.simulate(market, draws=3, rng=0, **options),
            released_1_1.replay(**options),
        ]

    def shown(found):
        return [(repr(r), str(r.to_dicts()), str(getattr(r, "read", 0))) for r in found]

    expected, earlier = shown(results()), results()
    for result in results():
        spoil(tuple(getattr(result, n) for n in dir(result) if not n.startswith("_")))
    assert shown(earlier) == shown(results()) == expected


@pytest.mark.parametrize("scale", SCALES)
def test_no_two_arrays_of_a_simulation_share_memory(scale):
    runs = mrd.simulate(released.population(), draws=3, rng=0, scale=scale)
    both = [e for effect in runs.values() for e in (effect, effect.relative)]
    arrays = [getattr(effect, name) for effect in both for name in released.FIELDS]
    assert not any(np.shares_memory(*pair) for pair in combinations(arrays, 2))


def test_results_and_their_warnings_survive_copying():
    effects = released.analyze(covariate="x", buyer_shares=0.9)
    assert json.loads(json.dumps(effects.read))["rows"] == effects.read["rows"]
    for other in copy.deepcopy(effects), pickle.loads(pickle.dumps(effects)):
        assert repr(other) == repr(effects)
        assert other.warnings[0].kind == "sample ratio"


def test_warnings_are_strings_that_carry_their_kind_and_contrasts():
    effects = released.estimate(mrd.Design.simple(30, 24, 1, 12))
    caution = effects.warnings[0]
    assert type(effects.warnings) is tuple and isinstance(caution, str)
    assert caution.kind == "no interval"
    assert caution.contrasts == ("ate", "buyer_spillover", "direct")
    assert caution.startswith("No interval or p-value for ate, buyer_spillover, direct")


@pytest.fixture
def methods():
    """The table of methods, which is put back afterwards."""
    before = dict(_methods.METHODS)
    yield _methods.METHODS
    _methods.METHODS.clear()
    _methods.METHODS.update(before)


def test_the_worked_example_adds_a_method_everywhere(methods, tmp_path, capsys):
    section = CONTRIBUTING.split("## Add a method")[1].split("\n## ")[0]
    definition, use = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    exec(definition, dict(vars(_methods)))
    exec(use, {})

    def errors(variance):
        runs = mrd.simulate(released.population(), draws=3, rng=0, variance=variance)
        return [
            released.estimate(variance=variance)["direct"].std_error,
            released.analyze(covariate="x", variance=variance)["direct"].std_error,
            released.plan(variance=variance).to_dicts()[3]["std_error"],
            *runs["direct"].std_error,
        ]

    assert np.greater(errors("summed"), errors("cluster")).all()
    released.log().to_csv(file := tmp_path / "log.csv", index=False)
    assert main(["plan", str(file), "--outcome", "y", "--variance", "summed"]) == 0
    assert "summed variance" in capsys.readouterr().out


def test_a_method_must_choose_its_variance_and_degrees_of_freedom():
    class Unfinished(_methods.Method):
        def formula(self, terms):
            return terms.row

    with pytest.raises(TypeError, match="df.*variance"):
        Unfinished()


def test_an_interval_need_not_be_symmetric(methods):
    class Lopsided(_methods.Guarded):
        def interval(self, terms, symmetric):
            ends = [symmetric.ci_low - 1, symmetric.ci_high + 2, symmetric.pvalue / 2]
            return dataclasses.replace(symmetric, interval=np.array(ends))

    def simulate(**options):
        return mrd.simulate(released.population(), draws=5, batch=2, rng=0, **options)

    methods["lopsided"] = Lopsided()
    for verb in released.estimate, simulate:
        usual, found = verb()["ate"], verb(variance="lopsided")["ate"]
        np.testing.assert_allclose(
            [found.ci_low, found.ci_high, found.pvalue],
            [usual.ci_low - 1, usual.ci_high + 2, usual.pvalue / 2],
        )
