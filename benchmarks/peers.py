"""The same networks in pyAgrum and pgmpy. Building them is not timed."""

import multiprocessing
import time

import numpy as np
import pyagrum as gum

from spanwise.assessment.research.export import exported_nodes


def unrolled(result):
    return exported_nodes(result._outcome, None, result.network.horizon)


def results_among(nodes, known):
    return [node for node in nodes if node.log_scale is not None and node.key[3] <= known]


def _fill(tensor, names, table):
    tensor.fillWith(
        np.transpose(table, [names.index(name) for name in reversed(tensor.names)]).ravel().tolist()
    )


def bayes_net(nodes):
    network = gum.BayesNet()
    for node in nodes:
        network.add(gum.LabelizedVariable(node.name, "", len(node.states)))
        for parent in node.parents:
            network.addArc(parent.name, node.name)
        _fill(network.cpt(node.name), [*(parent.name for parent in node.parents), node.name], node.cpt())
    return network


def lazy_propagation(network, nodes, questions):
    """`questions` maps the age up to which results count to the nodes asked for."""
    answers = []
    for known, names in questions.items():
        inference = gum.LazyPropagation(network)
        inference.setEvidence({node.name: 1 for node in results_among(nodes, known)})
        inference.setTargets(set(names))
        inference.makeInference()
        answers += [inference.posterior(name).toarray() for name in names]
    return np.array(answers)


def _process(node):
    return node.name if node.key[3] is None else node.name.rpartition("_")[0]


def _ktbn(nodes, questions, ready):
    from pyagrum import ktbn

    def slot(node):
        return node.name if node.key[3] is None else f"{_process(node)}[{node.key[3]}]"

    model, by_name = ktbn.KTBN(2), {node.name: node for node in nodes}
    for node in (node for node in nodes if (node.key[3] or 0) < 2 and node.log_scale is None):
        if not node.key[3]:
            model.add(gum.LabelizedVariable(_process(node), "", len(node.states)), node.key[3] is not None)
        for parent in node.parents:
            model.addArc(slot(parent), slot(node))
        _fill(model.cpt(slot(node)), [*map(slot, node.parents), slot(node)], node.cpt())
    ready.set()
    for known, names in questions.items():
        inference, asked = ktbn.KTBNInference(model), [by_name[name] for name in names]
        for node in results_among(nodes, known):
            inference.addObservation(_process(node.parents[0]), node.key[3], node.cpt()[:, 1].tolist())
        for name in {_process(node) for node in asked}:
            inference.addTarget(name)
        inference.makeInference(max(node.key[3] for node in asked) + 1)


def ktbn_seconds(nodes, questions, patience):
    """None if it is still running after `patience` seconds."""
    context = multiprocessing.get_context("fork")
    ready = context.Event()
    worker = context.Process(target=_ktbn, args=(nodes, questions, ready))
    worker.start()
    ready.wait(30)
    start = time.perf_counter()
    worker.join(patience)
    seconds, finished = time.perf_counter() - start, worker.exitcode == 0
    assert not worker.exitcode, "ktbn failed"
    worker.kill()
    return seconds if finished else None
