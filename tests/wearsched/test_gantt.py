"""Guards that the Gantt chart shows the evaluator's figures legibly, and keeps names as text."""

import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import image, pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import wearsched
from tests.samples import awkward, paper_example
from tests.wearsched.awkward_names import JOBS, MACHINES, awkward_evaluation
from wearsched.output.gantt.chart import figure_size
from wearsched.output.text import visible

SVG = "{http://www.w3.org/2000/svg}"
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def on_fastest_machines(instance):
    order = np.argsort(instance.due, kind="stable")
    fastest = instance.processing.argmin(axis=1)[order]
    return wearsched.evaluate(instance, [order[fastest == k] for k in range(instance.num_machines)])


def draw(evaluation):
    figure = Figure(figure_size(evaluation), layout="constrained")
    return wearsched.plot_gantt(evaluation, figure.add_subplot())


def drawn(ax, label):
    (collection,) = [item for item in ax.collections if item.get_label().startswith(label)]
    return [path.vertices for path in collection.get_paths()]


def test_the_chart_shows_the_evaluators_figures():
    evaluation = on_fastest_machines(paper_example())
    ax, late = draw(evaluation), evaluation.tardiness > 0
    assert [bar[:, 0].max() for bar in drawn(ax, "Late")] == evaluation.finish[late].tolist()
    assert [bar[:, 0].min() for bar in drawn(ax, "On time")] == evaluation.start[~late].tolist()
    depths = np.array([np.ptp(bar[:, 1]) for bar in drawn(ax, "Tardiness")])
    assert depths / depths.max() == pytest.approx(
        evaluation.tardiness[late] / evaluation.tardiness.max()
    )
    for stairs, jobs in zip(drawn(ax, "Performance"), evaluation.schedule, strict=True):
        correlation = np.corrcoef(stairs[::3, 1], evaluation.performance[list(jobs)])[0, 1]
        assert correlation == pytest.approx(-1)
    assert ax.yaxis_inverted()


@pytest.mark.parametrize(("jobs", "machines"), [(12, 2), (200, 20)])
def test_each_job_is_named_and_no_labels_overlap(jobs, machines):
    evaluation = on_fastest_machines(wearsched.generate(jobs, machines, "high"))
    ax = draw(evaluation)
    texts = [text.get_text() for text in ax.texts]
    assert set(evaluation.instance.jobs) <= set(texts)
    assert sum(text.startswith("+") for text in texts) >= 0.9 * evaluation.num_late
    renderer = FigureCanvasAgg(ax.figure).get_renderer()
    boxes = [text.get_window_extent(renderer).padded(-1) for text in ax.texts]
    assert not any(box.count_overlaps(boxes[:index]) for index, box in enumerate(boxes))


def test_a_crowded_chart_counts_the_names_it_leaves_out():
    evaluation = on_fastest_machines(wearsched.generate(2000, 50))
    ax = draw(evaluation)
    unnamed = set(evaluation.instance.jobs) - {text.get_text() for text in ax.texts}
    assert f" {len(unnamed):,} jobs" in ax.get_xlabel()
    assert len(drawn(ax, "Late")) + len(drawn(ax, "On time")) == 2000


@pytest.mark.parametrize(
    "instance",
    [
        *(awkward(kind, 0) for kind in ("zero times", "idle machine", "tiny times", "huge times")),
        wearsched.Instance([[0, 0]], None, [0], jobs=["x" * 5000], machines=["y" * 5000, "z"]),
    ],
)
def test_awkward_schedules_are_drawn(tmp_path, instance):
    wearsched.write_result(on_fastest_machines(instance), tmp_path / "plan.png")
    pixels = image.imread(tmp_path / "plan.png")
    assert pixels.shape[1] > 1000
    assert pixels[..., :3].min() < 0.1


def test_without_axes_it_makes_a_pyplot_figure():
    pyplot.switch_backend("agg")
    ax = wearsched.plot_gantt(on_fastest_machines(paper_example()))
    assert pyplot.gcf() is ax.figure
    pyplot.close()


def test_a_bare_schedule_is_refused_with_the_cure():
    with pytest.raises(wearsched.InputError, match="evaluate"):
        wearsched.plot_gantt(wearsched.Schedule([[0]]))


def test_names_stay_text_in_svg(tmp_path):
    wearsched.write_result(awkward_evaluation(), tmp_path / "plan.svg")
    root = ElementTree.parse(tmp_path / "plan.svg").getroot()
    assert set(map(visible, JOBS + MACHINES)) <= {text.text for text in root.iter(f"{SVG}text")}
    tips = [title.text.split("\n")[0] for title in root.iter(f"{SVG}title")]
    assert tips == [f"Job: {visible(name)}" for name in JOBS]


def test_the_page_is_self_contained_and_names_stay_text(tmp_path):
    tags, texts, links = [], [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            links.extend(value for name, value in attributes if name.endswith(("src", "href")))

        def handle_data(self, data):
            texts.append((tags[-1] if tags else "", data))

    wearsched.write_result(awkward_evaluation(), tmp_path / "plan.html")
    Page().feed((tmp_path / "plan.html").read_text("utf-8"))
    assert tags.count("svg") == 1
    assert not {"script", "b", "link", "img"} & set(tags)
    assert all(link.startswith("#") for link in links)
    assert all(("td", visible(name)) in texts for name in JOBS)
    assert all(("h2", visible(name)) in texts for name in MACHINES)


def test_bars_have_one_kind_of_name_and_one_size():
    names = [f"WO-2028-{1000 + job} Bearing housing" for job in range(40)]
    result = wearsched.solve(wearsched.generate(40, 4, kind="alike").replace(jobs=names), "TR-p")
    ax = wearsched.plot_gantt(result, Figure((11, 5)).add_subplot())
    labels = [text for text in ax.texts if re.match(r"WO|…", text.get_text())]
    assert len(labels) > 30
    assert len({(text.get_fontsize(), len(text.get_text())) for text in labels}) == 1
