import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from scancorrect.errors import ScancorrectError
from scancorrect.lut.table import Lut
from scancorrect.lut.transform import colour_transform
from scancorrect.spectral.cielab import D50_WHITE, lab_to_xyz, xyz_to_lab
from scancorrect.spectral.colour_science import colour
from tests.lut.cases import lab_lut, samples, to_space

TUNGSTEN = np.array([1.0985, 1.0, 0.3558])
IMAGE = np.random.default_rng(0).integers(0, 65536, (700, 800, 3), np.uint16)
IMAGE.flags.writeable = False
SMALL = IMAGE[:40, :50].copy()


def into(space="srgb"):
    return colour_transform(lab_lut(), D50_WHITE, space=space)


@pytest.mark.parametrize("adopted", [None, np.array([0.70, 0.62, 0.25])])
def test_whites_are_adapted_by_bradford(adopted):
    pixels = samples(np.uint16, 1000)
    xyz = lab_to_xyz(lab_lut().lookup(pixels), TUNGSTEN)
    expected = (
        to_space(xyz, TUNGSTEN, "srgb") if adopted is None else to_space(xyz / adopted[1], adopted, "srgb")
    )
    found = colour_transform(lab_lut(), TUNGSTEN, space="srgb", adopted_white=adopted).apply(
        pixels, depth="float"
    )
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize(
    ("space", "white"), [("lab", [100, 0, 0]), ("xyz", D50_WHITE), ("prophoto", [1, 1, 1])]
)
def test_the_adopted_white_becomes_the_outputs(space, white):
    paper = np.array([0.80, 0.72, 0.28])
    lut = Lut(lab_lut().shaper, np.broadcast_to(xyz_to_lab(paper, TUNGSTEN), (2, 2, 2, 3)))
    found = colour_transform(lut, TUNGSTEN, space=space, adopted_white=paper).apply(
        SMALL[0, 0], depth="float"
    )
    np.testing.assert_allclose(found, white, atol=3e-4)  # float32 near 100, without fused multiply-add


def test_lab_with_an_adopted_white_is_exact():
    paper, pixels = np.array([0.60, 0.55, 0.21]), samples(np.uint16)
    adaptation = colour().adaptation.matrix_chromatic_adaptation_VonKries(paper, TUNGSTEN, "Bradford")
    expected = xyz_to_lab(lab_to_xyz(lab_lut().lookup(pixels), TUNGSTEN) @ adaptation.T, TUNGSTEN)
    transform = colour_transform(lab_lut(), TUNGSTEN, space="lab", adopted_white=paper)
    np.testing.assert_allclose(transform.exact(pixels), expected, atol=1e-9)
    np.testing.assert_allclose(transform.apply(pixels), expected, atol=1e-3)


def test_lab_is_the_luts_own_under_any_light():
    found = colour_transform(lab_lut(), TUNGSTEN, space="lab").apply(SMALL)
    np.testing.assert_allclose(found, lab_lut().lookup(SMALL), atol=1e-3)


def test_rgb_keeps_its_depth_and_measurements_are_floats():
    for given, made in (("u1", "u1"), (">u2", "u2"), ("f2", "f4"), ("f8", "f4")):
        assert into().apply(np.zeros(3, given)).dtype == made
    assert into("lab").apply(SMALL).dtype == into("xyz").apply(SMALL).dtype == np.float32


@pytest.mark.parametrize(
    "arrange",
    [
        lambda image: image,
        lambda image: image[::-1, ::-1],
        lambda image: image[None, :, :, ::-1],
        lambda image: image.reshape(-1, 3)[::-2],
        lambda image: image.swapaxes(0, 1),
        lambda image: image.astype(">u2"),
        lambda image: np.asfortranarray(image.reshape(-1, 3)),
        lambda image: np.broadcast_to(image[0, :, :1], (500, 800, 3)),
        lambda image: np.frombuffer(b"-" + image.tobytes(), np.uint16, offset=1).reshape(-1, 3),
        lambda image: image[:0],
    ],
)
def test_the_layout_in_memory_does_not_matter(arrange):
    image = arrange(IMAGE)
    plain = image.astype(np.uint16, order="C").reshape(-1, 3)
    expected = np.empty_like(plain)
    into().run(plain, expected)
    np.testing.assert_array_equal(into().apply(image, threads=3), expected.reshape(image.shape))


def test_run_writes_any_layout_and_in_place():
    rows = SMALL.reshape(-1, 3)
    expected, own = into("adobe-rgb").apply(rows), rows.copy()
    outs = np.empty_like(rows, ">u2"), np.empty_like(rows, order="F"), np.empty_like(rows)[::-1]
    for pixels, out in [*((rows, out) for out in outs), (own, own)]:
        into("adobe-rgb").run(pixels, out)
        np.testing.assert_array_equal(out, expected)


def test_a_fourth_sample_is_carried_over():
    image = np.dstack([SMALL, SMALL[..., 0]])
    np.testing.assert_array_equal(into().apply(image), np.dstack([into().apply(SMALL), SMALL[..., 0]]))
    np.testing.assert_array_equal(into().apply(image, depth=8)[..., 3], np.rint(SMALL[..., 0] / 257))


def test_several_threads_share_a_new_transform():
    shared, images = into(), np.split(IMAGE, 10)
    with ThreadPoolExecutor(5) as pool:
        np.testing.assert_array_equal(
            np.concatenate(list(pool.map(shared.apply, images))), into().apply(IMAGE)
        )


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_worker_processes_after_threads_have_run(method):
    transform = into()
    expected = transform.apply(IMAGE, threads=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        np.testing.assert_array_equal(pool.submit(transform.apply, IMAGE, threads=2).result(120), expected)


def test_a_pickle_is_the_same_before_and_after_use():
    transform = into()
    before = pickle.dumps(transform)
    transform.apply(SMALL)
    assert pickle.dumps(transform) == before


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: into("cmyk"), "no colour space 'cmyk'"),
        (lambda: into().apply([[10, 20, 30]]), "type int64"),
        (lambda: into().apply(SMALL[..., 0]), "is not RGB"),
        (lambda: into().apply(SMALL, depth=12), "no depth 12"),
        (lambda: into().apply(SMALL, threads=0), "0 threads"),
        (lambda: into().run(SMALL[0], np.empty((49, 3), np.uint16)), "cannot be corrected"),
        (lambda: into().run(SMALL[0], np.empty((50, 2), np.uint16)), "cannot be corrected"),
        (lambda: into().run(SMALL[0, :, :2], np.empty((50, 3), np.uint16)), "is not RGB"),
        (lambda: into().run(SMALL[0], np.empty((50, 3), np.int32)), "no depth 'int32'"),
        (lambda: into().run(IMAGE[0], IMAGE[1]), "read-only"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(ScancorrectError, match=cause):
        mistake()
