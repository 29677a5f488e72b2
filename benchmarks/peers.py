"""Time cebd beside the tool that a user would otherwise run, on the same files and HiGHS.

    python benchmarks/peers.py network.nc     beside PyPSA's n.optimize(), by simplex and by IPM
    python benchmarks/peers.py problem.cor    beside mpi-sppy's L-shaped method

Each contestant is a fresh process, timed from start to exit: imports, reading and building count.
mpi-sppy needs `pip install mpi-sppy mpi4py mpich`; if that is in another environment, which must
have cebd too, name its Python with --peer-python.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--tol", type=float, default=1e-5)
    parser.add_argument("--method", help="cebd's method (default: its own)")
    parser.add_argument("--hours", help="the length of cebd's subproblems in a PyPSA network")
    parser.add_argument("--workers", type=int, default=1, help="workers, threads or MPI ranks")
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument("--as-peer", choices=PEERS, help=argparse.SUPPRESS)
    parser.add_argument("--near", type=float, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.as_peer:
        print("\n" + json.dumps({"upper_bound": PEERS[args.as_peer](args.cases[0], args)}))
        return
    print("| case | solver | objective | seconds | CPU seconds | time against cebd |")
    print("|---|---|---|---|---|---|")
    for case in args.cases:
        compare(case, args)


def compare(case, args):
    from cebd.formats import locate

    kind = locate(case)[1]
    if kind not in ("pypsa", "smps"):
        sys.exit(f"{case} is neither a PyPSA network nor an SMPS problem")
    common = [str(case), "--tol", str(args.tol), "--workers", str(args.workers)]
    own = ["--method", args.method] * bool(args.method)
    own += ["--hours", args.hours] * bool(args.hours and kind == "pypsa")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cebd", "run", *common, *own, "--json"]
        ours = timed([*command, "--out", f"{folder}/run"])
    show(case, "cebd", ours, ours)
    for peer in ("pypsa", "pypsa-ipm") if kind == "pypsa" else ("mpi-sppy",):
        command = [args.peer_python, __file__, *common, "--as-peer", peer, f"--near={ours[0]}"]
        if peer == "mpi-sppy" and args.workers > 1:
            mpiexec = Path(args.peer_python).with_name("mpiexec")
            command = [str(mpiexec), "-n", str(args.workers), *command]
        show(case, peer, timed(command), ours)


def timed(command):
    """The objective that a command prints, its wall time and its CPU time."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    answer = json.JSONDecoder().raw_decode(done.stdout, ("\n" + done.stdout).rindex("\n{"))[0]
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return answer["upper_bound"], seconds, cpu


def show(case, solver, result, ours):
    objective, seconds, cpu = result
    figures = f"{objective:.8g} | {seconds:.1f} | {cpu:.1f} | {seconds / ours[1]:.1f}×"
    print(f"| {case.name} | {solver} | {figures} |", flush=True)


def with_pypsa(case, args, **options):
    import pypsa

    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(next(case.glob("*.nc"), case) if case.is_dir() else case)
    status = network.optimize(solver_name="highs", threads=args.workers, **options)
    if status != ("ok", "optimal"):
        sys.exit(f"PyPSA ended with {status}")
    return network.objective


def with_mpi_sppy(case, args):
    """cebd only reads the files here, and mpi-sppy gets each scenario as a Pyomo model."""
    from mpisppy.opt.lshaped import LShapedMethod

    from cebd.formats import load

    problem = load(case).problem
    blocks = {f"scenario{index}": block for index, block in enumerate(problem.blocks)}
    options = {
        "root_solver": "highs",
        "sp_solver": "highs",
        "root_solver_options": {},
        "sp_solver_options": {},
        "max_iter": 10_000,
        # Its tolerance is absolute and for each cut; this is the same relative gap in all.
        "tol": args.tol * abs(args.near) / len(blocks),
        "verbose": False,
    }
    method = LShapedMethod(
        options, list(blocks), lambda name: scenario(problem.first, blocks[name])
    )
    method.lshaped_algorithm()
    if method.cylinder_rank:
        sys.exit()
    return method.root.obj() * problem.unit


def scenario(first, block):
    import numpy as np
    import pyomo.environ as pyo
    from mpisppy.utils.sputils import attach_root_node
    from scipy.sparse import hstack

    def finite(*bounds):
        return tuple(float(bound) if np.isfinite(bound) else None for bound in bounds)

    def dot(entries, variables):
        return sum(float(a) * v for a, v in zip(entries, variables, strict=True) if a)

    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(first.cost)), bounds=lambda _, j: finite(first.lower[j], first.upper[j])
    )
    m.y = pyo.Var(
        range(len(block.cost)), bounds=lambda _, j: finite(block.lower[j], block.upper[j])
    )
    x, y = list(m.x.values()), list(m.y.values())
    for column in np.flatnonzero(first.integer):
        x[column].domain = pyo.Integers
    m.rows = pyo.ConstraintList()
    recourse = hstack([block.matrix, block.technology], format="csr")
    linked = [x[column] for column in block.link]
    for part, matrix, variables in ((first, first.matrix, x), (block, recourse, y + linked)):
        for row in np.flatnonzero(np.diff(matrix.indptr)):
            own = slice(*matrix.indptr[row : row + 2])
            body = dot(matrix.data[own], [variables[j] for j in matrix.indices[own]])
            lower, upper = finite(part.row_lower[row], part.row_upper[row])
            m.rows.add(body == lower if lower == upper else (lower, body, upper))
    m.first_cost = pyo.Expression(expr=dot(first.cost, x) + first.offset)
    m.cost = pyo.Objective(expr=m.first_cost + dot(block.cost, y) + block.offset)
    attach_root_node(m, m.first_cost, [m.x])
    m._mpisppy_probability = block.weight
    return m


PEERS = {
    "pypsa": with_pypsa,
    "pypsa-ipm": lambda case, args: with_pypsa(case, args, solver="ipm", run_crossover="off"),
    "mpi-sppy": with_mpi_sppy,
}

if __name__ == "__main__":
    main()
